package hefly;

import java.util.StringJoiner;
import org.orekit.time.AbsoluteDate;
import org.orekit.time.DateTimeComponents;
import org.orekit.time.TimeComponents;
import org.orekit.time.TimeScale;

/** Calendar labels for many instants in one call. */
public final class Dates {

    private Dates() { }

    /** ISO 8601 labels to the nearest microsecond, one a line, with no zone letter. */
    public static String labels(AbsoluteDate epoch, double[] offsetsS, TimeScale scale) {
        StringJoiner lines = new StringJoiner("\n");
        for (double offset : offsetsS) {
            // Half a microsecond later and cut off: rounding that never has to carry into the minute.
            DateTimeComponents parts = epoch.shiftedBy(offset + 5e-7).getComponents(scale);
            TimeComponents time = parts.getTime();
            lines.add(digits(parts.getDate().getYear(), 4) + "-" + digits(parts.getDate().getMonth(), 2)
                + "-" + digits(parts.getDate().getDay(), 2) + "T" + digits(time.getHour(), 2)
                + ":" + digits(time.getMinute(), 2) + ":" + digits(time.getSplitSecond().getSeconds(), 2)
                + "." + digits(time.getSplitSecond().getAttoSeconds() / 1_000_000_000_000L, 6));
        }
        return lines.toString();
    }

    private static String digits(long value, int width) {
        String text = Long.toString(value);
        return "0".repeat(Math.max(0, width - text.length())) + text;
    }
}
