package hefly;

import org.hipparchus.geometry.euclidean.threed.Vector3D;

/**
 * A place on an orbit, from Orekit's equinoctial elements (a, ex, ey, hx, hy) and the eccentric longitude.
 * It is worked out in the orbit's plane, along the equinoctial axes f and g, with one sine and one cosine.
 */
final class Ellipse {

    private final double a, ex, ey, hx, hy, mu;
    private final double sin, cos, eta, aOverR, scale;
    private final double x, y, xDot, yDot;
    private final Vector3D f, g;

    Ellipse(double a, double ex, double ey, double hx, double hy, double longitude, double mu) {
        this.a = a;
        this.ex = ex;
        this.ey = ey;
        this.hx = hx;
        this.hy = hy;
        this.mu = mu;
        sin = Math.sin(longitude);
        cos = Math.cos(longitude);
        eta = Math.sqrt(1 - ex * ex - ey * ey);
        double eCos = ex * cos + ey * sin, eSin = ex * sin - ey * cos, beta = 1 / (1 + eta);
        aOverR = 1 / (1 - eCos);
        x = a * (cos - ex + beta * ey * eSin);
        y = a * (sin - ey - beta * ex * eSin);
        double speed = Math.sqrt(mu / a) * aOverR;
        xDot = speed * (beta * ey * eCos - sin);
        yDot = speed * (cos - beta * ex * eCos);
        scale = 1 / (1 + hx * hx + hy * hy);
        f = new Vector3D(scale * (1 + hx * hx - hy * hy), scale * 2 * hx * hy, -scale * 2 * hy);
        g = new Vector3D(scale * 2 * hx * hy, scale * (1 - hx * hx + hy * hy), scale * 2 * hx);
    }

    Vector3D position() {
        return inPlane(x, y);
    }

    Vector3D velocity() {
        return inPlane(xDot, yDot);
    }

    /** Gauss's equations, under a perturbing acceleration and a central attraction. A seventh place is left free. */
    double[] rates(double ax, double ay, double az, double centralMu) {
        double alongF = ax * f.getX() + ay * f.getY() + az * f.getZ();
        double alongG = ax * g.getX() + ay * g.getY() + az * g.getZ();
        double normal = scale * (2 * hy * ax - 2 * hx * ay + (1 - hx * hx - hy * hy) * az);
        double rootMuA = Math.sqrt(mu * a);
        double tilting = normal / (rootMuA * eta);
        double turning = (hx * y - hy * x) * tilting;
        double exDot = ((2 * x * yDot - xDot * y) * alongG - y * yDot * alongF) / mu - ey * turning;
        double eyDot = ((2 * xDot * y - x * yDot) * alongF - x * xDot * alongG) / mu + ex * turning;
        double meanLongitudeDot = Math.sqrt(centralMu / a) / a - 2 * (x * alongF + y * alongG) / rootMuA
            + (ex * eyDot - ey * exDot) / (1 + eta) + eta * turning;
        return new double[] {
            2 * a * a * (xDot * alongF + yDot * alongG) / mu, exDot, eyDot,
            x * tilting / (2 * scale), y * tilting / (2 * scale),
            (meanLongitudeDot + sin * exDot - cos * eyDot) * aOverR, 0};
    }

    private Vector3D inPlane(double alongF, double alongG) {
        return new Vector3D(alongF * f.getX() + alongG * g.getX(), alongF * f.getY() + alongG * g.getY(),
                            alongF * f.getZ() + alongG * g.getZ());
    }
}
