package hefly;

import java.util.function.Function;
import org.hipparchus.CalculusFieldElement;
import org.hipparchus.geometry.euclidean.threed.FieldVector3D;
import org.hipparchus.geometry.euclidean.threed.Rotation;
import org.hipparchus.geometry.euclidean.threed.Vector3D;
import org.hipparchus.util.MathArrays;
import org.hipparchus.util.MathUtils;
import org.orekit.forces.ForceModel;
import org.orekit.forces.gravity.ThirdBodyAttraction;
import org.orekit.frames.FieldTransform;
import org.orekit.frames.Frame;
import org.orekit.frames.FramesFactory;
import org.orekit.frames.KinematicTransform;
import org.orekit.frames.StaticTransform;
import org.orekit.frames.Transform;
import org.orekit.frames.TransformProvider;
import org.orekit.propagation.SpacecraftState;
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
        Table table = new Table(date -> {
            PVCoordinates state = exact.getPVCoordinates(date, GCRF);
            return MathArrays.concatenate(state.getPosition().toArray(),
                                          state.getVelocity().scalarMultiply(STEP_S).toArray());
        });
        return new ExtendedPositionProvider() {
            @Override
            public Vector3D getPosition(AbsoluteDate date, Frame frame) {
                double steps = steps(date);
                int node = (int) Math.floor(steps);
                double[] before = table.at(node);
                double[] after = table.at(node + 1);
                double x = steps - node;
                Vector3D position = new Vector3D(hermite(before, after, 0, x), hermite(before, after, 1, x),
                                                 hermite(before, after, 2, x));
                return frame == GCRF ? position : GCRF.getStaticTransformTo(frame, date).transformPosition(position);
            }

            @Override
            public <T extends CalculusFieldElement<T>> FieldVector3D<T> getPosition(
                    FieldAbsoluteDate<T> date, Frame frame) {
                return exact.getPosition(date, frame);
            }
        };
    }

    /** Orekit's attraction of a third body, without its look-up of GM by date, or its sums in doubled precision. */
    public static ForceModel attraction(ExtendedPositionProvider position, String name, double gm) {
        double[] parameters = {gm};
        return new ThirdBodyAttraction(position, name, gm) {
            @Override
            public double[] getParameters(AbsoluteDate date) {
                return parameters;
            }

            @Override
            public Vector3D acceleration(SpacecraftState state, double[] given) {
                Vector3D body = position.getPosition(state.getDate(), state.getFrame());
                Vector3D own = state.getPosition();
                double x = body.getX() - own.getX(), y = body.getY() - own.getY(), z = body.getZ() - own.getZ();
                double fromOwn = x * x + y * y + z * z, fromEarth = body.getNormSq();
                double direct = given[0] / (fromOwn * Math.sqrt(fromOwn));
                double indirect = given[0] / (fromEarth * Math.sqrt(fromEarth));
                return new Vector3D(direct * x - indirect * body.getX(), direct * y - indirect * body.getY(),
                                    direct * z - indirect * body.getZ());
            }
        };
    }

    /** The terrestrial frame. */
    public static final class Earth extends Frame {
        public Earth(Frame itrf) {
            super(GCRF, new Orientation(itrf), "tabulated ITRF");
        }

        /** From GCRF, without Orekit's walk of the frame tree. */
        Rotation orientation(AbsoluteDate date) {
            return ((Orientation) getTransformProvider()).at(date);
        }

        /** In GCRF. */
        Vector3D pole(AbsoluteDate date) {
            return orientation(date).applyInverseTo(Vector3D.PLUS_K);
        }
    }

    /** Slow precession and nutation, then a steady spin, then slow polar motion. */
    private static final class Orientation implements TransformProvider {
        private static final Vector3D RATE = new Vector3D(0, 0, SPIN_RAD_S);
        private final Frame itrf;
        private final Table table;

        Orientation(Frame itrf) {
            this.itrf = itrf;
            Frame tirf = itrf.getParent();
            table = new Table(date -> MathArrays.concatenate(
                quaternion(spin(-steps(date)).applyTo(exactly(GCRF, tirf, date))), quaternion(exactly(tirf, itrf, date))));
        }

        /** Orekit's own table has twice as many points, and is slow to read. */
        private static Rotation exactly(Frame from, Frame to, AbsoluteDate date) {
            return FramesFactory.getNonInterpolatingTransform(from, to, date).getRotation();
        }

        Rotation at(AbsoluteDate date) {
            double steps = steps(date);
            int node = (int) Math.floor(steps);
            double[] before = table.at(node);
            double[] after = table.at(node + 1);
            return blend(before, after, 4, steps - node)
                .applyTo(spin(steps).applyTo(blend(before, after, 0, steps - node)));
        }

        @Override
        public StaticTransform getStaticTransform(AbsoluteDate date) {
            return StaticTransform.of(date, at(date));
        }

        @Override
        public KinematicTransform getKinematicTransform(AbsoluteDate date) {
            return KinematicTransform.of(date, at(date), RATE);
        }

        @Override
        public Transform getTransform(AbsoluteDate date) {
            return new Transform(date, at(date), RATE);
        }

        @Override
        public <T extends CalculusFieldElement<T>> FieldTransform<T> getTransform(FieldAbsoluteDate<T> date) {
            return GCRF.getTransformTo(itrf, date);
        }
    }

    private static double steps(AbsoluteDate date) {
        return (date.getSeconds() + date.getAttoSeconds() * 1e-18) / STEP_S;
    }

    private static Rotation spin(double steps) {
        double half = MathUtils.normalizeAngle(SPIN_RAD_S * STEP_S * steps, 0) / 2;
        return new Rotation(Math.cos(half), 0, 0, Math.sin(half), false);
    }

    private static double hermite(double[] before, double[] after, int axis, double x) {
        double y = 1 - x;
        return y * y * ((1 + 2 * x) * before[axis] + x * before[axis + 3])
            + x * x * ((1 + 2 * y) * after[axis] - y * after[axis + 3]);
    }

    private static double[] quaternion(Rotation rotation) {
        return new double[] {rotation.getQ0(), rotation.getQ1(), rotation.getQ2(), rotation.getQ3()};
    }

    /** Between two rotations from index k, so nearly equal that the norm stays 1. Their signs may be opposite. */
    private static Rotation blend(double[] a, double[] b, int k, double x) {
        double wa = 1 - x;
        double wb = Math.copySign(x, a[k] * b[k] + a[k + 1] * b[k + 1] + a[k + 2] * b[k + 2] + a[k + 3] * b[k + 3]);
        return new Rotation(wa * a[k] + wb * b[k], wa * a[k + 1] + wb * b[k + 1],
                            wa * a[k + 2] + wb * b[k + 2], wa * a[k + 3] + wb * b[k + 3], false);
    }

    /** Values at whole steps from the year 2000, computed when first asked for. Fifteen years fit at once. */
    private static final class Table {
        private static final int SLOTS = 1 << 16;
        private final Entry[] slots = new Entry[SLOTS];
        private final Function<AbsoluteDate, double[]> exact;

        Table(Function<AbsoluteDate, double[]> exact) {
            this.exact = exact;
        }

        double[] at(int node) {
            Entry known = slots[node & (SLOTS - 1)];
            return known != null && known.node == node ? known.values : compute(node);
        }

        private double[] compute(int node) {
            Entry entry = new Entry(node, exact.apply(new AbsoluteDate(new TimeOffset(node * STEP_S))));
            slots[node & (SLOTS - 1)] = entry;
            return entry.values;
        }
    }

    /** Its fields are final, so another thread sees it whole or not at all. */
    private static final class Entry {
        final int node;
        final double[] values;

        Entry(int node, double[] values) {
            this.node = node;
            this.values = values;
        }
    }
}
