// When the next transits are. The browser's clock says what is next, so the file never ages.

const UNIX_ZERO = 2440587.5; // Julian date
const DAY_MILLISECONDS = 864e5;
const YEARS_1900_TO_2100 = [2415020, 2488070];
// An ephemeris is lost where tsardi plan says so: at the smaller of these timing errors.
const LOST_DAYS = 0.25; // No one night is then a fair bet.
const LOST_SHARE = 1 / 6; // Of the period: three sigma each way then fill the orbit.

/** A signal's epoch as a full Julian date, with its system's name; null if its times give no date. */
function datedEpoch({ transit_time, transit_time_bjd_tdb, time_offset, time_system }) {
  if (transit_time_bjd_tdb !== null) return { epoch: transit_time_bjd_tdb, system: "BJD_TDB" };
  const epoch = transit_time + time_offset;
  const isDate = time_offset !== null && epoch > YEARS_1900_TO_2100[0] && epoch < YEARS_1900_TO_2100[1];
  return isDate ? { epoch, system: time_system.replace(/ [-+] [\d.]+/, "").replace("Julian date, system unknown", "JD") } : null;
}

function spanText(days) {
  const minutes = 1440 * days;
  if (minutes < 99.5) return `${Math.max(Math.round(minutes), 1)} min`;
  return days < 2 ? `${(24 * days).toFixed(1)} h` : `${days.toFixed(1)} d`;
}

/** The next transits, each as `{ date, text, system, warning }`; none if no date can be given. */
function nextTransits(facts, count) {
  const dated = datedEpoch(facts);
  const { period } = facts;
  if (!dated || period === null) return [];
  const first = Math.floor((Date.now() / DAY_MILLISECONDS + UNIX_ZERO - dated.epoch) / period) + 1;
  return Array.from({ length: count }, (_, later) => {
    const date = dated.epoch + (first + later) * period;
    const minute = Math.round((date - UNIX_ZERO) * 1440) * 6e4;
    const day = new Date(minute).toISOString().slice(0, 16).replace("T", " ");
    if (facts.period_err === null) return { date, text: day, system: dated.system, warning: "its error is not known" };
    const error = Math.hypot(facts.transit_time_err, (first + later) * facts.period_err);
    const warning =
      error > Math.min(LOST_DAYS, LOST_SHARE * period) ? "the ephemeris is lost"
      : error > facts.total_duration ? "the error exceeds the duration"
      : "";
    return { date, text: `${day} ± ${spanText(error)}`, system: dated.system, warning };
  });
}
