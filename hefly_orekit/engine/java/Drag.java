package hefly;

import java.util.function.DoubleUnaryOperator;
import org.hipparchus.geometry.euclidean.threed.Vector3D;
import org.orekit.bodies.OneAxisEllipsoid;
import org.orekit.forces.drag.DragForce;
import org.orekit.forces.drag.DragSensitive;
import org.orekit.propagation.SpacecraftState;
import org.orekit.time.TimeScale;
import org.orekit.utils.Constants;

/** Orekit's drag, with steps that suit NRLMSISE-00. States are GCRF. */
public final class Drag extends DragForce implements Edges {

    /** The density falls about as the fifth power of the height above this. */
    private static final double BASE_M = 105e3, LEAST_OVER_BASE_M = 5e3;
    /** A step's share of the time that the satellite takes to gain that height from perigee, for each radian of pace. */
    private static final double SHARE_PER_PACE = 1.1;
    /** The model's density jumps at these heights: by 0.01% to 0.3% at the large ones, and by less at the others. */
    private static final double[] LARGE_JUMPS_M = {123.435e3, 160e3, 300e3};
    private static final double[] SMALL_JUMPS_M = {200e3, 240e3, 250e3, 320e3, 450e3};

    private final Air air;
    private final OneAxisEllipsoid earth;
    private final TimeScale[] calendars;

    /** The ellipsoid's frame is a `Sky.Earth`. The calendars are those of the model's day and of the weather's. */
    public Drag(Air air, DragSensitive spacecraft, OneAxisEllipsoid earth, TimeScale[] calendars) {
        super(air, spacecraft);
        this.air = air;
        this.earth = earth;
        this.calendars = calendars.clone();
    }

    /** Orekit would work out the wind where there is no air. */
    @Override
    public Vector3D acceleration(SpacecraftState state, double[] parameters) {
        return air.isBelow(state.getPosition()) ? Vector3D.ZERO : super.acceleration(state, parameters);
    }

    @Override
    public void shorten(Step step) {
        Vector3D first = step.course.at(0);
        if (air.isBelow(first)) {
            straddleCeiling(step);
            return;
        }
        Vector3D pole = ((Sky.Earth) earth.getBodyFrame()).pole(step.start);
        double overBaseM = Math.max(heightM(first, pole, step) - BASE_M, LEAST_OVER_BASE_M);
        step.endBy(SHARE_PER_PACE * step.paceRad * Math.sqrt(2 * overBaseM / step.reboundMS2));
        straddleCeiling(step);
        DoubleUnaryOperator height = s -> heightM(step.course.at(s), pole, step);
        step.straddle(step.timeToLevelS(height, SMALL_JUMPS_M, 0), false);
        step.straddle(step.timeToLevelS(height, LARGE_JUMPS_M, 0), true);
        for (TimeScale calendar : calendars) {
            double sinceS = step.start.getComponents(calendar).getTime().getSecondsInUTCDay();
            double midnightS = step.lengthS > 0 ? Constants.JULIAN_DAY - sinceS : sinceS;
            if (midnightS > 0) {
                step.straddle(midnightS, true);
            }
        }
    }

    private void straddleCeiling(Step step) {
        step.straddle(step.timeToLevelS(s -> step.course.at(s).getNorm(), new double[] {air.ceilingRadiusM}, 0), false);
    }

    private double heightM(Vector3D position, Vector3D pole, Step step) {
        double north = position.dotProduct(pole);
        Vector3D meridional = new Vector3D(Math.sqrt(Math.max(0, position.getNormSq() - north * north)), 0, north);
        return earth.transform(meridional, earth.getBodyFrame(), step.start).getAltitude();
    }
}
