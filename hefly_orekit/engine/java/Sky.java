package hefly;

import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Function;
import org.hipparchus.CalculusFieldElement;
import org.hipparchus.geometry.euclidean.threed.FieldVector3D;
import org.hipparchus.geometry.euclidean.threed.Rotation;
import org.hipparchus.geometry.euclidean.threed.RotationConvention;
import org.hipparchus.geometry.euclidean.threed.Vector3D;
import org.orekit.frames.FieldTransform;
import org.orekit.frames.Frame;
import org.orekit.frames.KinematicTransform;
import org.orekit.frames.StaticTransform;
import org.orekit.frames.Transform;
import org.orekit.frames.TransformProvider;
import org.orekit.time.AbsoluteDate;
import org.orekit.time.FieldAbsoluteDate;
import org.orekit.time.TimeOffset;
import org.orekit.utils.Constants;
import org.orekit.utils.ExtendedPositionProvider;
import org.orekit.utils.PVCoordinates;

/** Orekit's Sun, Moon and Earth rotation, tabulated once for all satellites and threads. */
public final class Sky {

    /** Keeps the Moon to 0.2 m and the Earth's orientation to 1e-9 rad. */
    private static final double STEP_S = 7200.0;
    private static final double SPIN_RAD_S = Constants.IERS2010_EARTH_ANGULAR_VELOCITY;
    private static final Frame GCRF = Frame.getRoot();

    private Sky() { }

    /** A body's position, by cubic Hermite interpolation. */
    public static ExtendedPositionProvider body(ExtendedPositionProvider exact) {
        Table<PVCoordinates> table = new Table<>(date -> exact.getPVCoordinates(date, GCRF));
        return new ExtendedPositionProvider() {
            @Override
            public Vector3D getPosition(AbsoluteDate date, Frame frame) {
                double steps = steps(date);
                long node = (long) Math.floor(steps);
                double x = steps - node;
                double y = 1 - x;
                PVCoordinates before = table.at(node);
                PVCoordinates after = table.at(node + 1);
                Vector3D position = before.getPosition().scalarMultiply(y * y * (1 + 2 * x))
                    .add(STEP_S * x * y * y, before.getVelocity())
                    .add(x * x * (1 + 2 * y), after.getPosition())
                    .add(-STEP_S * x * x * y, after.getVelocity());
                return frame == GCRF ? position : GCRF.getStaticTransformTo(frame, date).transformPosition(position);
            }

            @Override
            public <T extends CalculusFieldElement<T>> FieldVector3D<T> getPosition(
                    FieldAbsoluteDate<T> date, Frame frame) {
                return exact.getPosition(date, frame);
            }
        };
    }

    /** The terrestrial frame, as slow precession and nutation, then a steady spin, then slow polar motion. */
    public static Frame earth(Frame itrf) {
        Frame tirf = itrf.getParent();
        Table<Rotation[]> table = new Table<>(date -> new Rotation[] {
            spin(-steps(date)).applyTo(GCRF.getStaticTransformTo(tirf, date).getRotation()),
            tirf.getStaticTransformTo(itrf, date).getRotation(),
        });
        Function<AbsoluteDate, Rotation> orientation = date -> {
            double steps = steps(date);
            long node = (long) Math.floor(steps);
            Rotation[] before = table.at(node);
            Rotation[] after = table.at(node + 1);
            return blend(before[1], after[1], steps - node)
                .applyTo(spin(steps).applyTo(blend(before[0], after[0], steps - node)));
        };
        Vector3D rate = new Vector3D(0, 0, SPIN_RAD_S);
        TransformProvider provider = new TransformProvider() {
            @Override
            public StaticTransform getStaticTransform(AbsoluteDate date) {
                return StaticTransform.of(date, orientation.apply(date));
            }

            @Override
            public KinematicTransform getKinematicTransform(AbsoluteDate date) {
                return KinematicTransform.of(date, orientation.apply(date), rate);
            }

            @Override
            public Transform getTransform(AbsoluteDate date) {
                return new Transform(date, orientation.apply(date), rate);
            }

            @Override
            public <T extends CalculusFieldElement<T>> FieldTransform<T> getTransform(FieldAbsoluteDate<T> date) {
                return GCRF.getTransformTo(itrf, date);
            }
        };
        return new Frame(GCRF, provider, "tabulated ITRF") {
            /** The gravity field asks for this at every evaluation; Orekit's walk of the frame tree is slow. */
            @Override
            public StaticTransform getStaticTransformTo(Frame destination, AbsoluteDate date) {
                return destination == GCRF
                    ? StaticTransform.of(date, orientation.apply(date).revert())
                    : super.getStaticTransformTo(destination, date);
            }
        };
    }

    private static double steps(AbsoluteDate date) {
        return (date.getSeconds() + date.getAttoSeconds() * 1e-18) / STEP_S;
    }

    private static Rotation spin(double steps) {
        return new Rotation(Vector3D.PLUS_K, SPIN_RAD_S * STEP_S * steps, RotationConvention.FRAME_TRANSFORM);
    }

    /** Between two nearly equal rotations, whose quaternions may have opposite signs. */
    private static Rotation blend(Rotation a, Rotation b, double x) {
        double dot = a.getQ0() * b.getQ0() + a.getQ1() * b.getQ1() + a.getQ2() * b.getQ2() + a.getQ3() * b.getQ3();
        double wa = 1 - x;
        double wb = Math.copySign(x, dot);
        return new Rotation(wa * a.getQ0() + wb * b.getQ0(), wa * a.getQ1() + wb * b.getQ1(),
                            wa * a.getQ2() + wb * b.getQ2(), wa * a.getQ3() + wb * b.getQ3(), true);
    }

    /** Values at whole steps, computed when first asked for. */
    private static final class Table<T> {
        private final Map<Long, T> nodes = new ConcurrentHashMap<>();
        private final Function<Long, T> compute;

        Table(Function<AbsoluteDate, T> exact) {
            compute = node -> exact.apply(new AbsoluteDate(new TimeOffset(node * STEP_S)));
        }

        T at(long node) {
            T known = nodes.get(node);
            return known != null ? known : nodes.computeIfAbsent(node, compute);
        }
    }
}
