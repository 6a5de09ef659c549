package hefly;

import java.util.Arrays;
import org.hipparchus.geometry.euclidean.threed.Vector3D;
import org.orekit.bodies.OneAxisEllipsoid;
import org.orekit.frames.Frame;
import org.orekit.models.earth.atmosphere.NRLMSISE00;
import org.orekit.models.earth.atmosphere.NRLMSISE00InputParameters;
import org.orekit.time.AbsoluteDate;
import org.orekit.time.TimeScale;
import org.orekit.utils.ExtendedPositionProvider;

/** Orekit's NRLMSISE-00, skipped at the heights where an eccentric orbit spends its time. */
public final class Air extends NRLMSISE00 {

    final double ceilingRadiusM;

    public Air(NRLMSISE00InputParameters weather, ExtendedPositionProvider sun, OneAxisEllipsoid earth,
               TimeScale ut1, double ceilingM) {
        super(weather, sun, earth, ut1);
        ceilingRadiusM = earth.getEquatorialRadius() + ceilingM;
    }

    @Override
    public double getDensity(AbsoluteDate date, Vector3D position, Frame frame) {
        return isBelow(position) ? 0 : super.getDensity(date, position, frame);
    }

    /** Whether all the air is below this place. */
    boolean isBelow(Vector3D position) {
        return position.getNorm() > ceilingRadiusM;
    }

    /** Space weather that never changes. */
    public static NRLMSISE00InputParameters steadyWeather(double f107, double ap) {
        return new NRLMSISE00InputParameters() {
            private static final long serialVersionUID = 1L;

            @Override
            public AbsoluteDate getMinDate() {
                return AbsoluteDate.PAST_INFINITY;
            }

            @Override
            public AbsoluteDate getMaxDate() {
                return AbsoluteDate.FUTURE_INFINITY;
            }

            @Override
            public double getDailyFlux(AbsoluteDate date) {
                return f107;
            }

            @Override
            public double getAverageFlux(AbsoluteDate date) {
                return f107;
            }

            @Override
            public double[] getAp(AbsoluteDate date) {
                double[] history = new double[7];
                Arrays.fill(history, ap);
                return history;
            }
        };
    }
}
