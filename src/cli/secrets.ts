// Keeps the password of a shared log off the screen.
import { VarveError } from '../index.js'

/** A PostgreSQL URL, or any other with a password that is not of the web, alone or as an option's value. */
const SERVER_URL = /^(?:-[\w-]*[=: ]?|@)?['\s]*(?:(?:jdbc:)?postgres(?:ql)?:\/|(?!https?:)[\w+.-]+:\/\/[^/@]*:.*@)/is

/** Refuses a server's URL anywhere but after `--log`, before it can be quoted in an error or become a folder's name. */
export function checkUrlPlacement(args: readonly string[]): void {
  let at = 0
  for (let areOptions = true; at < args.length; at++) {
    areOptions &&= args[at] !== '--'
    if (areOptions && args[at] === '--log') at++
    else if (SERVER_URL.test(args[at]) && !(areOptions && args[at].startsWith('--log='))) break
  }
  if (at >= args.length) return
  const message = `Argument ${at + 1} is a server's URL, which goes after --log, as in: varve stats ./replica --log URL`
  throw new VarveError('INVALID_VALUE', message)
}

/** Hides the password of each URL in a message. */
export function withoutPasswords(message: string): string {
  return message.replace(/(:\/\/[^\s:/]*:)\S*@/g, '$1***@').replace(/([?&]\w*password=)[^\s&]*/gi, '$1***')
}
