// Keeps text from acting on the terminal or the shell that shows it.

/** Controls, line separators, and the marks that reorder the text around them. */
const ACTIVE = /[\p{Cc}\p{Zl}\p{Zp}\p{Bidi_Control}]/gu
const ACTIVE_BUT_LAYOUT = new RegExp(`(?![\\t\\n]|\\r\\n)${ACTIVE.source}`, 'gu')

const SHORT = new Map([
  ['\n', '\\n'],
  ['\r', '\\r'],
  ['\t', '\\t'],
])

/** The escapes are those of JSON and EDN, so text in either format still reads back the same. */
function escapeOf(character: string): string {
  return SHORT.get(character) ?? `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`
}

/** Text as one inert line. */
export function escapeLine(text: string): string {
  return text.replace(ACTIVE, escapeOf)
}

/** Inert text that keeps its tabs and line ends. */
export function escapeLines(text: string): string {
  return text.replace(ACTIVE_BUT_LAYOUT, escapeOf)
}

/** A varve command that a POSIX shell reads back as these arguments. */
export function commandLine(args: readonly string[]): string {
  const quoted = args.map((arg) => (/^[\w./=:-]+$/.test(arg) ? arg : `'${arg.replaceAll("'", `'\\''`)}'`))
  return ['varve', ...quoted].join(' ')
}
