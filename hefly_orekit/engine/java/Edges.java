package hefly;

import java.util.function.DoubleUnaryOperator;
import org.hipparchus.analysis.solvers.BrentSolver;
import org.hipparchus.geometry.euclidean.threed.Vector3D;
import org.orekit.time.AbsoluteDate;

/** A force that is not smooth everywhere, and so says where a step must end. */
public interface Edges {

    /** Where the satellite is expected, in GCRF, some seconds into a step. */
    interface Course {
        Vector3D at(double elapsedS);
    }

    /** What is known of a step before it is taken. Its length is negative in a flight backwards. */
    final class Step {
        private static final double LAST_STAGE_WEIGHT = 137909.0 / 3084480.0;
        private static final double APPROACH_S = 0.2, SHORTEST_S = 1e-4;
        /** An edge that is expected just after the step may well be in it. */
        private static final double REACH = 1.02;

        final AbsoluteDate start;
        final Course course;
        final double paceRad;
        /** The second derivative of the radius at perigee. */
        final double reboundMS2;
        double lengthS;

        Step(AbsoluteDate start, Course course, double paceRad, double reboundMS2, double lengthS) {
            this.start = start;
            this.course = course;
            this.paceRad = paceRad;
            this.reboundMS2 = reboundMS2;
            this.lengthS = lengthS;
        }

        void endBy(double spanS) {
            lengthS = Math.copySign(Math.min(Math.abs(lengthS), Math.max(spanS, SHORTEST_S)), lengthS);
        }

        /**
         * Takes a jump in the force, if it comes within the step. Only DP853's last stage then lies beyond it, and
         * weighs just the share of the step that does. What is left of the error grows with the step, so a large jump
         * is first approached.
         */
        void straddle(double jumpS, boolean isLarge) {
            if (jumpS >= REACH * Math.abs(lengthS)) {
                return;
            }
            if (isLarge && jumpS > 4 * APPROACH_S) {
                endBy(jumpS - Math.max(APPROACH_S, jumpS / 100));
            } else {
                lengthS = Math.copySign(Math.max(jumpS / (1 - LAST_STAGE_WEIGHT), SHORTEST_S), lengthS);
            }
        }

        /**
         * The seconds until a quantity, which may turn once in the step, first meets one of some rising levels; or
         * infinity. A level within `nearness` of its first value is the one that the last step ended at.
         */
        double timeToLevelS(DoubleUnaryOperator quantity, double[] levels, double nearness) {
            double reachS = REACH * lengthS;
            DoubleUnaryOperator along = share -> quantity.applyAsDouble(share * reachS);
            DoubleUnaryOperator slope = share -> along.applyAsDouble(share + 1e-4) - along.applyAsDouble(share - 1e-4);
            double turn = slope.applyAsDouble(0) * slope.applyAsDouble(1) < 0 ? root(slope, 0, 1) : 1;
            double first = along.applyAsDouble(0), extreme = along.applyAsDouble(turn);
            double outward = firstBetween(levels, first + Math.copySign(nearness, extreme - first), first, extreme);
            if (!Double.isNaN(outward)) {
                return Math.abs(reachS) * root(share -> along.applyAsDouble(share) - outward, 0, turn);
            }
            double last = along.applyAsDouble(1);
            boolean hasLeft = Math.abs(extreme - first) > nearness;
            double back = firstBetween(levels, hasLeft ? extreme : first + Math.copySign(nearness, last - extreme),
                                       extreme, last);
            return Double.isNaN(back) ? Double.POSITIVE_INFINITY
                : Math.abs(reachS) * root(share -> along.applyAsDouble(share) - back, turn, 1);
        }

        /** On the way from one value to another, the first level past `beyond`; NaN if there is none. */
        private static double firstBetween(double[] levels, double beyond, double from, double to) {
            double sense = Math.signum(to - from);
            for (int k = 0; k < levels.length; k++) {
                double level = levels[sense > 0 ? k : levels.length - 1 - k];
                if (sense * (level - beyond) > 0 && sense * (to - level) > 0) {
                    return level;
                }
            }
            return Double.NaN;
        }

        private static double root(DoubleUnaryOperator function, double from, double to) {
            return new BrentSolver(1e-8).solve(200, function::applyAsDouble, from, to);
        }
    }

    void shorten(Step step);
}
