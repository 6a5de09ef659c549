package hefly;

import org.hipparchus.geometry.euclidean.threed.Rotation;
import org.hipparchus.geometry.euclidean.threed.Vector3D;
import org.hipparchus.ode.ODEIntegrator;
import org.orekit.attitudes.AttitudeProvider;
import org.orekit.attitudes.FrameAlignedProvider;
import org.orekit.errors.OrekitIllegalArgumentException;
import org.orekit.errors.OrekitMessages;
import org.orekit.forces.ForceModel;
import org.orekit.frames.Frame;
import org.orekit.orbits.Orbit;
import org.orekit.orbits.OrbitType;
import org.orekit.orbits.PositionAngleType;
import org.orekit.propagation.SpacecraftState;
import org.orekit.propagation.numerical.NumericalPropagator;
import org.orekit.propagation.numerical.TimeDerivativesEquations;
import org.orekit.time.AbsoluteDate;
import org.orekit.utils.PVCoordinatesProvider;

/**
 * Orekit's propagator, on equinoctial elements with the eccentric longitude, whose rates come from Gauss's equations.
 *
 * Orekit builds the whole Jacobian of the elements at each evaluation, and needs only half of it times one vector.
 * Forces, events and manoeuvres are handled by Orekit as ever. It is tested against the propagator that it extends.
 */
public final class GaussPropagator extends NumericalPropagator {

    /** With GCRF. Orekit would look up the rotation from that frame to itself at each evaluation. */
    private static final AttitudeProvider ALIGNED = new FrameAlignedProvider(Frame.getRoot()) {
        @Override
        public Rotation getAttitudeRotation(PVCoordinatesProvider orbit, AbsoluteDate date, Frame frame) {
            return frame == Frame.getRoot() ? Rotation.IDENTITY : super.getAttitudeRotation(orbit, date, frame);
        }
    };

    public GaussPropagator(ODEIntegrator integrator) {
        super(integrator, ALIGNED);
        setOrbitType(OrbitType.EQUINOCTIAL);
        setPositionAngleType(PositionAngleType.ECCENTRIC);
    }

    @Override
    protected MainStateEquations getMainStateEquations(ODEIntegrator integrator) {
        MainStateEquations orekits = super.getMainStateEquations(integrator);  // sets up the forces' events
        ForceModel[] forces = getAllForceModels().toArray(new ForceModel[0]);
        return new MainStateEquations() {
            @Override
            public void init(SpacecraftState start, AbsoluteDate target) {
                orekits.init(start, target);
            }

            @Override
            public double[] computeDerivatives(SpacecraftState state) {
                Sum sum = new Sum();
                for (ForceModel force : forces) {
                    force.addContribution(state, sum);
                }
                Orbit orbit = state.getOrbit();
                double[] rates = new Ellipse(orbit.getA(), orbit.getEquinoctialEx(), orbit.getEquinoctialEy(),
                                             orbit.getHx(), orbit.getHy(), orbit.getLE(), orbit.getMu())
                    .rates(sum.x, sum.y, sum.z, sum.mu);
                rates[6] = sum.massRate;
                return rates;
            }
        };
    }

    private static final class Sum implements TimeDerivativesEquations {
        double x, y, z, mu, massRate;

        @Override
        public void addKeplerContribution(double gm) {
            mu += gm;
        }

        @Override
        public void addNonKeplerianAcceleration(Vector3D acceleration) {
            x += acceleration.getX();
            y += acceleration.getY();
            z += acceleration.getZ();
        }

        @Override
        public void addMassDerivative(double rate) {
            if (rate > 0) {
                throw new OrekitIllegalArgumentException(OrekitMessages.POSITIVE_FLOW_RATE, rate);
            }
            massRate += rate;
        }
    }
}
