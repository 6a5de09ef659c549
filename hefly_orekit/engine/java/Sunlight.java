package hefly;

import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.hipparchus.geometry.euclidean.threed.Vector3D;
import org.orekit.bodies.OneAxisEllipsoid;
import org.orekit.forces.radiation.RadiationSensitive;
import org.orekit.forces.radiation.SolarRadiationPressure;
import org.orekit.frames.Frame;
import org.orekit.propagation.SpacecraftState;
import org.orekit.propagation.events.EventDetector;
import org.orekit.time.AbsoluteDate;
import org.orekit.utils.Constants;
import org.orekit.utils.ExtendedPositionProvider;

/** Orekit's radiation pressure, with steps that end at the shadow's edges in place of its events. States are GCRF. */
public final class Sunlight extends SolarRadiationPressure implements Edges {

    /** Orekit's own. */
    private static final double REFERENCE_M = 149597870000.0, PRESSURE_PA = 4.56e-6;
    /** The steps that cross the penumbra, times the pace. */
    private static final double PENUMBRA_STEPS_RAD = 0.9;
    /** Of the gap between the outermost levels. A step that misses one by less has met it. */
    private static final double NEARNESS = 0.05;

    private final ExtendedPositionProvider sun;
    private final OneAxisEllipsoid earth;
    private double[] levels = {};

    /** The ellipsoid's frame is a `Sky.Earth`. */
    public Sunlight(ExtendedPositionProvider sun, OneAxisEllipsoid earth, RadiationSensitive spacecraft) {
        super(REFERENCE_M, PRESSURE_PA, sun, earth, spacecraft);
        this.sun = sun;
        this.earth = earth;
    }

    @Override
    public Stream<EventDetector> getEventDetectors() {
        return Stream.empty();
    }

    /** Orekit would seek the Earth's limb all the way round the orbit. */
    @Override
    public Vector3D acceleration(SpacecraftState state, double[] parameters) {
        Vector3D position = state.getPosition(), sunPosition = sun.getPosition(state.getDate(), Frame.getRoot());
        if (clearanceRad(position, sunPosition) < 0) {
            return super.acceleration(state, parameters);
        }
        Vector3D ray = position.subtract(sunPosition);
        double squared = ray.getNormSq(), pressure = PRESSURE_PA * REFERENCE_M * REFERENCE_M / squared;
        return getRadiationSensitiveSpacecraft().radiationPressureAcceleration(
            state, new Vector3D(pressure / Math.sqrt(squared), ray), parameters);
    }

    /** The light comes and goes as the power 1.5 of the time from an edge, so the levels crowd towards the edges. */
    @Override
    public void shorten(Step step) {
        Vector3D first = step.course.at(0), sunFirst = sun.getPosition(step.start, Frame.getRoot());
        Vector3D last = step.course.at(step.lengthS);
        double sweptRad = Vector3D.angle(first, last) + Math.abs(limbRad(first) - limbRad(last));
        if (clearanceRad(first, sunFirst) > 2 * sweptRad) {
            return;
        }
        if (levels.length == 0) {
            int count = (int) Math.ceil(PENUMBRA_STEPS_RAD / step.paceRad);
            levels = IntStream.rangeClosed(0, count).mapToDouble(k -> -Math.cos(Math.PI * k / count)).toArray();
        }
        Vector3D pole = ((Sky.Earth) earth.getBodyFrame()).pole(step.start);
        Vector3D sunRate = sun.getPosition(step.start.shiftedBy(step.lengthS), Frame.getRoot()).subtract(sunFirst)
            .scalarMultiply(1 / step.lengthS);
        step.endBy(step.timeToLevelS(s -> sunHeight(step.course.at(s), sunFirst.add(s, sunRate), pole), levels,
                                     (levels[1] - levels[0]) * NEARNESS));
    }

    /** Of the Sun's centre over the Earth's limb, in the Sun's radii: the penumbra is from -1 to 1. */
    public double sunHeight(Vector3D position, AbsoluteDate date) {
        return sunHeight(position, sun.getPosition(date, Frame.getRoot()),
                         ((Sky.Earth) earth.getBodyFrame()).pole(date));
    }

    private double sunHeight(Vector3D position, Vector3D sunPosition, Vector3D pole) {
        // Stretched along the pole, the Earth is a sphere, and a tangent is still a tangent.
        double flattening = earth.getFlattening(), radius = earth.getEquatorialRadius();
        Vector3D from = stretched(position, pole, flattening / (1 - flattening));
        Vector3D toward = stretched(sunPosition, pole, flattening / (1 - flattening));
        Vector3D across = toward.subtract(toward.dotProduct(from) / from.getNormSq(), from);
        across = across.getNormSq() > 0 ? across.normalize() : from.orthogonal();
        double share = Math.min(1, radius * radius / from.getNormSq());
        Vector3D limb = stretched(new Vector3D(share, from, radius * Math.sqrt(1 - share), across), pole, -flattening);
        Vector3D ray = position.subtract(sunPosition);
        return (Vector3D.angle(ray, position) - Vector3D.angle(position.subtract(limb), position))
            / Math.asin(Constants.SUN_RADIUS / ray.getNorm());
    }

    private static Vector3D stretched(Vector3D vector, Vector3D pole, double by) {
        return vector.add(by * vector.dotProduct(pole), pole);
    }

    /** Between the Sun's disc, or a little more, and a sphere that holds the Earth. */
    private double clearanceRad(Vector3D position, Vector3D sunPosition) {
        Vector3D ray = position.subtract(sunPosition);
        return Vector3D.angle(ray, position) - limbRad(position) - 1.01 * Constants.SUN_RADIUS / ray.getNorm();
    }

    private double limbRad(Vector3D position) {
        return Math.asin(Math.min(1, earth.getEquatorialRadius() / position.getNorm()));
    }
}
