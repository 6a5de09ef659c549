package hefly;

import org.hipparchus.geometry.euclidean.threed.Rotation;
import org.hipparchus.geometry.euclidean.threed.Vector3D;
import org.orekit.forces.gravity.HolmesFeatherstoneAttractionModel;
import org.orekit.forces.gravity.potential.NormalizedSphericalHarmonicsProvider;
import org.orekit.propagation.SpacecraftState;
import org.orekit.time.AbsoluteDate;

/**
 * Orekit's gravity field with a faster sum: Cunningham's Cartesian recursion, as in Montenbruck and Gill,
 * "Satellite Orbits", section 3.2. It needs no angles and no work arrays, and is tested against the sum it replaces.
 *
 * Unnormalised terms stay within a double's range to degree 70. The coefficients are those of one date.
 * States must be in GCRF.
 */
public final class Geopotential extends HolmesFeatherstoneAttractionModel {

    /** Each harmonic's two recursion factors, then the weights of its V and W in the x, y and z of the sum. */
    private static final int FROM_LAST = 0, FROM_SECOND_LAST = 1, X = 2, Y = 4, Z = 6, STRIDE = 8;

    private final Sky.Earth earth;
    private final int degree;
    private final int order;
    private final double radius;
    private final double[] mu;
    /** For the harmonics to one degree and order beyond the field's, by order and then degree. */
    private final double[] terms;

    public Geopotential(Sky.Earth earth, NormalizedSphericalHarmonicsProvider field, AbsoluteDate date) {
        super(earth, field);
        this.earth = earth;
        degree = field.getMaxDegree();
        order = field.getMaxOrder();
        radius = field.getAe();
        mu = new double[] {field.getMu()};
        terms = new double[index(degree + 1, order + 1) + STRIDE];
        for (int m = 0; m <= order + 1; m++) {
            for (int n = m; n <= degree + 1; n++) {
                terms[index(n, m) + FROM_LAST] = (2 * n + 1.0) / (n + 1 - m);
                terms[index(n, m) + FROM_SECOND_LAST] = (n + m + 0.0) / (n + 1 - m);
            }
        }
        NormalizedSphericalHarmonicsProvider.NormalizedSphericalHarmonics harmonics = field.onDate(date);
        for (int m = 0; m <= order; m++) {
            for (int n = Math.max(m, 2); n <= degree; n++) {
                double scale = Math.sqrt((m == 0 ? 1 : 2) * (2 * n + 1));
                for (int k = n - m + 1; k <= n + m; k++) {
                    scale /= Math.sqrt(k);
                }
                addCoefficients(n, m, scale * harmonics.getNormalizedCnm(n, m),
                                m == 0 ? 0 : scale * harmonics.getNormalizedSnm(n, m));
            }
        }
    }

    /** The acceleration of one pair of coefficients is a sum of three harmonics of the next degree. */
    private void addCoefficients(int n, int m, double c, double s) {
        double up = m == 0 ? 1 : 0.5;
        addWeights(index(n + 1, m + 1) + X, -up * c, -up * s);
        addWeights(index(n + 1, m + 1) + Y, up * s, -up * c);
        addWeights(index(n + 1, m) + Z, -(n - m + 1) * c, -(n - m + 1) * s);
        if (m > 0) {
            double down = 0.5 * (n - m + 2) * (n - m + 1);
            addWeights(index(n + 1, m - 1) + X, down * c, down * s);
            addWeights(index(n + 1, m - 1) + Y, down * s, -down * c);
        }
    }

    private void addWeights(int at, double ofV, double ofW) {
        terms[at] += ofV;
        terms[at + 1] += ofW;
    }

    private int index(int n, int m) {
        return STRIDE * (m * (degree + 2) - m * (m - 1) / 2 + n - m);
    }

    /** Orekit would look it up by date at every evaluation. */
    @Override
    public double[] getParameters(AbsoluteDate date) {
        return mu;
    }

    @Override
    public Vector3D acceleration(SpacecraftState state, double[] parameters) {
        Rotation toEarth = earth.orientation(state.getDate());
        Vector3D fixed = toEarth.applyTo(state.getPosition());
        double k = radius / fixed.getNormSq();
        double rho = radius * k, xk = fixed.getX() * k, yk = fixed.getY() * k, zk = fixed.getZ() * k;
        double v = Math.sqrt(rho), w = 0, x = 0, y = 0, z = 0;
        // Each harmonic of an order is a real multiple of its sectorial one, v + i w. So only the multiple recurs.
        double multiple = 1, last = 0, xv = 0, xw = 0, yv = 0, yw = 0, zv = 0, zw = 0;
        double[] t = terms;
        // One flat loop: the JIT's set-up of many short loops costs more than their arithmetic.
        for (int at = 0, m = 0, n = 0; at < t.length; at += STRIDE) {
            xv += t[at + X] * multiple;
            xw += t[at + X + 1] * multiple;
            yv += t[at + Y] * multiple;
            yw += t[at + Y + 1] * multiple;
            zv += t[at + Z] * multiple;
            zw += t[at + Z + 1] * multiple;
            if (n <= degree) {
                double next = t[at + FROM_LAST] * zk * multiple - t[at + FROM_SECOND_LAST] * rho * last;
                last = multiple;
                multiple = next;
                n++;
            } else {
                x += xv * v + xw * w;
                y += yv * v + yw * w;
                z += zv * v + zw * w;
                n = ++m;
                double nextV = (2 * m - 1) * (xk * v - yk * w);
                w = (2 * m - 1) * (xk * w + yk * v);
                v = nextV;
                multiple = 1;
                last = xv = xw = yv = yw = zv = zw = 0;
            }
        }
        return toEarth.applyInverseTo(new Vector3D(x, y, z)).scalarMultiply(parameters[0] / (radius * radius));
    }
}
