// varve's ratio to each target's baseline, as bars on a logarithmic axis that start from 1 ×.
import { baselineName, scoreText } from './text.js'
import type { Verdict } from './verdicts.js'

const WIDTH = 920
const ROW = 24
const PLOT = { left: 400, right: 820, top: 84 }
/** The ends of the axis, as powers of two. A bar that would pass one stops there; its figure is still beside it. */
const AXIS = { from: -5, to: 3 }
const COLOURS = { met: '#2a78b5', missed: '#d9662b', text: '#1f2328', faint: '#656d76', grid: '#e1e4e8' }

export function chart(title: string, verdicts: readonly Verdict[]): string {
  const ratios = verdicts.filter(({ baseline }) => baseline)
  const bottom = PLOT.top + ratios.length * ROW
  const height = bottom + 16
  return `${[
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${height}" viewBox="0 0 ${WIDTH} ${height}" font-family="Helvetica, Arial, sans-serif" font-size="12" role="img">`,
    `<title>${escaped(title)}: varve beside its baselines</title>`,
    `<rect width="${WIDTH}" height="${height}" fill="#fff"/>`,
    text(16, 26, `${title}: what varve takes, as a multiple of each baseline`, 'font-size="15" font-weight="bold"'),
    text(
      16,
      46,
      'Further left is better. The black mark is the target: blue meets it and orange misses it.',
      '',
      'faint',
    ),
    ...Array.from({ length: AXIS.to - AXIS.from + 1 }, (_, i) => gridLine(AXIS.from + i, bottom)),
    ...ratios.map((verdict, i) => bar(verdict, PLOT.top + i * ROW)),
    '</svg>',
  ].join('\n')}\n`
}

function xOf(ratio: number): number {
  const share = (Math.log2(ratio) - AXIS.from) / (AXIS.to - AXIS.from)
  return Math.round(PLOT.left + Math.min(1, Math.max(0, share)) * (PLOT.right - PLOT.left))
}

function gridLine(power: number, bottom: number): string {
  const x = xOf(2 ** power)
  const label = power < 0 ? `1/${2 ** -power}` : `${2 ** power} ×`
  return (
    `<path d="M${x} ${PLOT.top - 4}V${bottom}" stroke="${power === 0 ? COLOURS.faint : COLOURS.grid}"/>` +
    text(x, PLOT.top - 10, label, 'text-anchor="middle"', 'faint')
  )
}

function bar(verdict: Verdict, y: number): string {
  const { workload, score, most, met } = verdict
  const [start, end] = [xOf(1), xOf(score)].sort((x, other) => x - other)
  return [
    text(16, y + 16, workload.title),
    text(PLOT.left - 16, y + 16, `vs ${baselineName(verdict)}`, 'text-anchor="end"', 'faint'),
    `<rect x="${start}" y="${y + 5}" width="${Math.max(1, end - start)}" height="14" fill="${met ? COLOURS.met : COLOURS.missed}"/>`,
    `<path d="M${xOf(most)} ${y + 2}v20" stroke="${COLOURS.text}" stroke-width="2"/>`,
    text(WIDTH - 16, y + 16, scoreText(score, verdict), 'text-anchor="end"', met ? 'text' : 'missed'),
  ].join('')
}

function text(x: number, y: number, content: string, attributes = '', colour: keyof typeof COLOURS = 'text'): string {
  return `<text x="${x}" y="${y}" fill="${COLOURS[colour]}" ${attributes}>${escaped(content)}</text>`
}

function escaped(content: string): string {
  return content.replaceAll('&', '&amp;').replaceAll('<', '&lt;')
}
