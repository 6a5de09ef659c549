package hefly;

import java.util.Arrays;
import org.hipparchus.geometry.euclidean.threed.Vector3D;
import org.orekit.attitudes.AttitudeProvider;
import org.orekit.attitudes.LofOffset;
import org.orekit.forces.maneuvers.ImpulseManeuver;
import org.orekit.frames.Frame;
import org.orekit.frames.LOFType;
import org.orekit.orbits.CartesianOrbit;
import org.orekit.propagation.SpacecraftState;
import org.orekit.propagation.events.DateDetector;
import org.orekit.propagation.events.handlers.CountAndContinue;
import org.orekit.propagation.numerical.NumericalPropagator;
import org.orekit.time.AbsoluteDate;
import org.orekit.utils.PVCoordinates;

/** Flies a leg with its burns in one call: from Python, each object would be a turn in the queue for the GIL. */
public final class Pilot {

    private static final Frame GCRF = Frame.getRoot();
    private static final AttitudeProvider RTN = new LofOffset(GCRF, LOFType.QSW);

    private final NumericalPropagator propagator;
    private final StepRecorder recorder;
    private final AbsoluteDate epoch;
    private final double mu;
    private final double isp;

    /** The recorder must be on the propagator's integrator. */
    public Pilot(NumericalPropagator propagator, StepRecorder recorder, AbsoluteDate epoch, double mu, double isp) {
        this.propagator = propagator;
        this.recorder = recorder;
        this.epoch = epoch;
        this.mu = mu;
        this.isp = isp;
    }

    /**
     * Takes the start's time, the end's time, the mass, the GCRF state, then each burn's time and RTN vector.
     * Gives the final mass and state, then the recorder's steps.
     */
    public double[] fly(double[] leg) {
        propagator.clearEventsDetectors();
        CountAndContinue fired = new CountAndContinue(0);
        int planned = 0;
        for (int at = 9; at < leg.length; at += 4, planned++) {
            // A detector for each burn: one for all would merge dates less than a second apart.
            DateDetector trigger = new DateDetector(epoch.shiftedBy(leg[at])).withHandler(fired);
            propagator.addEventDetector(new ImpulseManeuver(trigger, RTN, vector(leg, at + 1), isp));
        }
        PVCoordinates start = new PVCoordinates(vector(leg, 3), vector(leg, 6));
        propagator.resetInitialState(
            new SpacecraftState(new CartesianOrbit(start, GCRF, epoch.shiftedBy(leg[0]), mu)).withMass(leg[2]));
        SpacecraftState end = propagator.propagate(epoch.shiftedBy(leg[1]));
        if (fired.getCount() != planned) {
            throw new IllegalStateException("it fired " + fired.getCount() + " of the " + planned + " burns planned");
        }
        double[] steps = recorder.drain();
        Vector3D r = end.getPosition();
        Vector3D v = end.getVelocity();
        double[] head = {end.getMass(), r.getX(), r.getY(), r.getZ(), v.getX(), v.getY(), v.getZ()};
        double[] flown = Arrays.copyOf(head, head.length + steps.length);
        System.arraycopy(steps, 0, flown, head.length, steps.length);
        return flown;
    }

    static Vector3D vector(double[] values, int at) {
        return new Vector3D(values[at], values[at + 1], values[at + 2]);
    }
}
