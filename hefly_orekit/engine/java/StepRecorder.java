package hefly;

import java.util.Arrays;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.CancellationException;
import org.hipparchus.geometry.euclidean.threed.Vector3D;
import org.hipparchus.ode.ODEStateAndDerivative;
import org.hipparchus.ode.sampling.ODEStateInterpolator;
import org.hipparchus.ode.sampling.ODEStepHandler;
import org.orekit.utils.Constants;

/** Keeps the integrator's dense output as plain numbers, which cross to Python in one array. */
public final class StepRecorder implements ODEStepHandler {

    /** Thrown where the satellite is first found below the floor. */
    public static final class Reentry extends RuntimeException {
        private static final long serialVersionUID = 1L;
        /** From the epoch. */
        public final double timeS;

        Reentry(double timeS) {
            this.timeS = timeS;
        }
    }

    private final double[] fractions;
    private final double mu;
    private final double floorM;
    private final AtomicBoolean cancelled;
    private double[] rows = new double[0];
    private int size;
    private double originS;

    public StepRecorder(double[] fractions, double mu, double floorM, AtomicBoolean cancelled) {
        this.fractions = fractions.clone();
        this.mu = mu;
        this.floorM = floorM;
        this.cancelled = cancelled;
    }

    void clear() {
        size = 0;
    }

    /** The time from the epoch at which the next propagation starts: the integrator counts from there. */
    void startAt(double timeS) {
        originS = timeS;
    }

    /** The integrator's variables must be equinoctial elements with the eccentric longitude. */
    @Override
    public void handleStep(ODEStateInterpolator step) {
        if (cancelled.get()) {
            throw new CancellationException();
        }
        double start = step.getPreviousState().getTime();
        double length = step.getCurrentState().getTime() - start;
        if (length == 0) {
            return;
        }
        int needed = size + 2 + 6 * fractions.length;
        if (needed > rows.length) {
            rows = Arrays.copyOf(rows, 2 * needed);
        }
        rows[size++] = originS + start;
        rows[size++] = length;
        for (double fraction : fractions) {
            double time = start + fraction * length;
            ODEStateAndDerivative elements = fraction == 0 ? step.getPreviousState()
                : fraction == 1 ? step.getCurrentState() : step.getInterpolatedState(time);
            double[] y = elements.getPrimaryState();
            Ellipse place = new Ellipse(y[0], y[1], y[2], y[3], y[4], y[5], mu);
            Vector3D r = place.position();
            Vector3D v = place.velocity();
            if (heightM(r) < floorM) {
                throw new Reentry(originS + time);
            }
            add(r);
            add(v);
        }
    }

    private void add(Vector3D vector) {
        rows[size++] = vector.getX();
        rows[size++] = vector.getY();
        rows[size++] = vector.getZ();
    }

    /** For each step since it was cleared: its start, its length, and the state at each fraction of it. */
    double[] drain() {
        double[] drained = Arrays.copyOf(rows, size);
        rows = new double[0];
        return drained;
    }

    private static double heightM(Vector3D r) {
        double sinLatitudeSquared = r.getZ() * r.getZ() / r.getNormSq();
        return r.getNorm()
            - Constants.WGS84_EARTH_EQUATORIAL_RADIUS * (1 - Constants.WGS84_EARTH_FLATTENING * sinLatitudeSquared);
    }
}
