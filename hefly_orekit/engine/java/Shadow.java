package hefly;

import org.hipparchus.geometry.euclidean.threed.Vector3D;
import org.orekit.attitudes.Attitude;
import org.orekit.frames.Frame;
import org.orekit.propagation.SpacecraftState;
import org.orekit.propagation.events.EclipseDetector;
import org.orekit.time.AbsoluteDate;
import org.orekit.utils.AbsolutePVCoordinates;
import org.orekit.utils.AngularCoordinates;

/** An eclipse detector's switching function, for many positions in one call. */
public final class Shadow {

    private Shadow() { }

    /** Each row is the seconds from the epoch and a GCRF position. An angle is negative in the shadow. */
    public static double[] anglesRad(EclipseDetector detector, AbsoluteDate epoch, double[] rows) {
        Frame gcrf = Frame.getRoot();
        double[] angles = new double[rows.length / 4];
        for (int k = 0; k < angles.length; k++) {
            AbsoluteDate date = epoch.shiftedBy(rows[4 * k]);
            Vector3D position = new Vector3D(rows[4 * k + 1], rows[4 * k + 2], rows[4 * k + 3]);
            angles[k] = detector.g(new SpacecraftState(new AbsolutePVCoordinates(gcrf, date, position, Vector3D.ZERO),
                                                       new Attitude(date, gcrf, AngularCoordinates.IDENTITY)));
        }
        return angles;
    }
}
