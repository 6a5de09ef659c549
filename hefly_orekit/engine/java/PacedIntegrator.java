package hefly;

import org.hipparchus.ode.ODEStateAndDerivative;
import org.hipparchus.ode.nonstiff.DormandPrince853Integrator;
import org.orekit.time.AbsoluteDate;

/**
 * DP853 on equinoctial elements with the eccentric longitude, whose steps are also bounded by the orbit's geometry.
 *
 * Error control alone rejects many steps on the way down to perigee, and takes an overlong one wherever its estimate
 * happens to pass through zero, so two neighbours gather unlike errors. Steps that follow r^1.5 are seldom rejected,
 * and nearly the same for the whole formation, so their errors cancel in relative position.
 */
public class PacedIntegrator extends DormandPrince853Integrator {

    private static final double MIN_STEP_S = 1e-6;
    /** Lets an accepted step be followed by one 30% shorter. */
    private static final double SAFETY = 0.7;
    /** At apogee the pace alone would stride over the Earth's rotation and the Moon's pull. */
    private static final double LONGEST_MEAN_ANOMALY_PER_PACE = 1.3;

    final double mu;
    final double paceRad;
    private final double[] tolerances;
    private double longestStepS = Double.POSITIVE_INFINITY;

    /** The pace is the true anomaly that a step covers at perigee. The tolerances are absolute. */
    @SuppressWarnings("this-escape")
    public PacedIntegrator(double mu, double paceRad, double[] tolerances) {
        super(MIN_STEP_S, Double.MAX_VALUE, tolerances, new double[tolerances.length]);
        this.mu = mu;
        this.paceRad = paceRad;
        this.tolerances = tolerances.clone();
        setSafety(SAFETY);
    }

    /** For a strong thrust, which changes the orbit faster than its geometry does. */
    void limitSteps(double longestS) {
        longestStepS = longestS;
        setStepSizeControl(MIN_STEP_S * Math.min(1, longestS), Double.MAX_VALUE, tolerances,
                           new double[tolerances.length]);
    }

    /** The date from which the next propagation counts its time. */
    void startAt(AbsoluteDate date) { }

    @Override
    public double initializeStep(boolean forward, int order, double[] scale, ODEStateAndDerivative start) {
        return (forward ? 1 : -1) * pacedStepS(start.getPrimaryState());
    }

    @Override
    protected double estimateError(double[][] slopes, double[] before, double[] after, double step) {
        // The error at which Hipparchus makes the next step the paced one; under 1, so that it rejects nothing.
        double paced = Math.min(0.99, Math.pow(SAFETY * step / pacedStepS(after), getOrder()));
        return Math.max(super.estimateError(slopes, before, after, step), paced);
    }

    final double pacedStepS(double[] y) {
        double a = y[0];
        double e = Math.hypot(y[1], y[2]);
        double radius = a * (1 - y[1] * Math.cos(y[5]) - y[2] * Math.sin(y[5]));
        double climb = Math.sqrt(mu * a) * (y[1] * Math.sin(y[5]) - y[2] * Math.cos(y[5])) / radius;
        double midwayRadius = Math.max(a * (1 - e), radius + climb * stepAtS(radius, a, e) / 2);
        return Math.min(stepAtS(midwayRadius, a, e), longestStepS);
    }

    private double stepAtS(double radius, double a, double e) {
        return paceRad * Math.min(Math.sqrt(radius * radius * radius / (mu * (1 + e))),
                                  LONGEST_MEAN_ANOMALY_PER_PACE * Math.sqrt(a * a * a / mu));
    }
}
