// The parts of an instant, in UTC.
import { denoted } from '../../../model/order.js'
import { type BuiltIn, builtIn } from './built-in.js'

function part(read: (date: Date) => number): BuiltIn {
  return builtIn(1, 1, (value) => {
    const date = denoted(value)
    return date instanceof Date ? read(date) : undefined
  })
}

export const DATE_FUNCTIONS: Record<string, BuiltIn> = {
  'inst-ms': part((date) => date.getTime()),
  year: part((date) => date.getUTCFullYear()),
  month: part((date) => date.getUTCMonth() + 1),
  day: part((date) => date.getUTCDate()),
  'day-of-week': part((date) => date.getUTCDay() || 7),
  hour: part((date) => date.getUTCHours()),
  minute: part((date) => date.getUTCMinutes()),
  second: part((date) => date.getUTCSeconds()),
}
