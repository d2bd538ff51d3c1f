// Dates and times as people write them. One without a zone is in UTC, so that no result depends on the machine.

/** Which comes first in a date such as 03/04/2024. */
export type DateOrder = 'dmy' | 'mdy'

const MONTHS = 'january february march april may june july august september october november december'.split(' ')

const TIME =
  '(?:(?:T|,? +)(?<hour>\\d\\d?):(?<minute>\\d\\d)(?::(?<second>\\d\\d)(?:[.,](?<fraction>\\d+))?)?(?: ?(?<half>[ap])m)?' +
  ' ?(?:Z|UTC|GMT)?(?:(?<sign>[-+])(?<zoneHour>[01]\\d|2[0-3])(?::?(?<zoneMinute>[0-5]\\d))?)?)?'
const WEEKDAY = '(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?'
const [YEAR, MONTH, DAY, NAME] = ['(?<year>\\d{4})', '(?<month>\\d\\d?)', '(?<day>\\d\\d?)', '(?<name>[a-z]{3,9})\\.?']

const patterns = (...dates: string[]): RegExp[] => dates.map((date) => new RegExp(`^${date}${TIME}$`, 'i'))

const UNAMBIGUOUS = patterns(
  `${YEAR}([-/])${MONTH}\\2${DAY}`,
  `${YEAR}\\.(?<month>\\d\\d)\\.(?<day>\\d\\d)`,
  `${WEEKDAY}${DAY}(?:st|nd|rd|th)?[- ]${NAME},?[- ]${YEAR}`,
  `${WEEKDAY}${NAME} ${DAY}(?:st|nd|rd|th)?,? ${YEAR}`,
)

const SPELLINGS: Record<DateOrder, RegExp[]> = {
  dmy: [...UNAMBIGUOUS, ...patterns(`${DAY}([-/]|\\. ?)${MONTH}\\2${YEAR}`)],
  mdy: [...UNAMBIGUOUS, ...patterns(`${MONTH}([-/.])${DAY}\\2${YEAR}`)],
}

/** What programs write, which `Date` reads several times faster than the patterns do. */
const ISO = /^\d{4}-\d\d-\d\d(?:T\d\d:\d\d:\d\d(?:\.\d{3})?Z)?$/

export function readDate(text: string, order: DateOrder): Date | undefined {
  if (text.length < 8 || text.length > 64) return undefined
  if (ISO.test(text)) {
    const date = new Date(text)
    // It would take 30 February for 2 March.
    return date.getUTCDate() === Number(text.slice(8, 10)) ? date : undefined
  }
  for (const spelling of SPELLINGS[order]) {
    const parts = spelling.exec(text)?.groups
    if (parts) return dateOf(parts)
  }
  return undefined
}

function dateOf(parts: Record<string, string | undefined>): Date | undefined {
  const { name, half, sign, fraction = '' } = parts
  const month = name ? MONTHS.findIndex((month) => month.startsWith(name.toLowerCase())) : Number(parts.month) - 1
  const [hour, minute, second] = [Number(parts.hour ?? 0), Number(parts.minute ?? 0), Number(parts.second ?? 0)]
  const date = new Date(0)
  date.setUTCFullYear(Number(parts.year), month, Number(parts.day))
  if (date.getUTCMonth() !== month || hour > (half ? 12 : 23) || minute > 59 || second > 59) return undefined
  const hours = half ? (hour % 12) + (half.toLowerCase() === 'p' ? 12 : 0) : hour
  const zone = (sign === '-' ? -1 : 1) * (Number(parts.zoneHour ?? 0) * 60 + Number(parts.zoneMinute ?? 0))
  date.setUTCHours(hours, minute - zone, second, Number(fraction.padEnd(3, '0').slice(0, 3)))
  return date
}
