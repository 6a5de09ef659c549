package hefly;

import java.util.List;
import org.hipparchus.ode.ODEStateAndDerivative;
import org.orekit.frames.Frame;
import org.orekit.orbits.EquinoctialOrbit;
import org.orekit.orbits.PositionAngleType;
import org.orekit.time.AbsoluteDate;

/**
 * Ends its steps at the edges of the surface forces, which it finds before it takes them.
 *
 * An event comes too late: it cuts back a step that has crossed the edge, and keeps what the far side did to the
 * step's polynomial. Error control finds an edge only by rejecting steps, and differently for each neighbour.
 */
public final class EdgeIntegrator extends PacedIntegrator {

    /** Steps that start at edges differ among neighbours, whose errors then do not cancel. This cuts them to a quarter. */
    private static final double PACE_SHARE = 0.84;

    private final List<Edges> forces;
    private AbsoluteDate origin;
    /** What error control and the pace last asked for, which a step cut short says nothing against. */
    private double wishedS;
    private boolean wasCut;
    private boolean isChosen;

    public EdgeIntegrator(double mu, double paceRad, double[] tolerances, Edges[] forces) {
        super(mu, PACE_SHARE * paceRad, tolerances);
        this.forces = List.of(forces);
    }

    @Override
    void startAt(AbsoluteDate date) {
        origin = date;
        wasCut = false;
        isChosen = false;
    }

    /** Hipparchus proposes each step here, and then calls again only to cut the last one to the flight's end. */
    @Override
    protected void setStepSize(double proposedS) {
        if (isChosen || getStepStart() == null) {
            super.setStepSize(proposedS);
            return;
        }
        ODEStateAndDerivative start = getStepStart();
        double[] y = start.getPrimaryState();
        wishedS = Math.min(pacedStepS(y), Math.max(Math.abs(proposedS), wasCut ? wishedS : 0));
        double e = Math.hypot(y[1], y[2]), perigeeM = y[0] * (1 - e);
        Edges.Step step = new Edges.Step(origin.shiftedBy(start.getTime()), course(y, start.getPrimaryDerivative()),
                                         paceRad, mu * e / (perigeeM * perigeeM), Math.copySign(wishedS, proposedS));
        for (Edges force : forces) {
            force.shorten(step);
        }
        wasCut = Math.abs(step.lengthS) < wishedS;
        isChosen = true;
        super.setStepSize(step.lengthS);
    }

    @Override
    protected double estimateError(double[][] slopes, double[] before, double[] after, double step) {
        double error = super.estimateError(slopes, before, after, step);
        wasCut &= error < 1;
        isChosen = false;
        return error;
    }

    /** The elements at their present rates, with the mean longitude's: good to metres over a step near perigee. */
    private Edges.Course course(double[] y, double[] rate) {
        double sin = Math.sin(y[5]), cos = Math.cos(y[5]);
        double longitude = y[5] - y[1] * sin + y[2] * cos;
        double longitudeRate = rate[5] * (1 - y[1] * cos - y[2] * sin) - rate[1] * sin + rate[2] * cos;
        double quickening = -0.75 * Math.sqrt(mu / y[0]) * rate[0] / (y[0] * y[0]);
        return s -> new EquinoctialOrbit(
            y[0] + s * rate[0], y[1] + s * rate[1], y[2] + s * rate[2], y[3] + s * rate[3], y[4] + s * rate[4],
            longitude + s * (longitudeRate + s * quickening), PositionAngleType.MEAN, PositionAngleType.ECCENTRIC,
            Frame.getRoot(), AbsoluteDate.ARBITRARY_EPOCH, mu).getPosition();
    }
}
