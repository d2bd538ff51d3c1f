// A social graph with the skew of a real one: a few people have most of the followers, a few follow hundreds, and a
// few topics, cities and words are everywhere.
import type { Dataset, Entity } from './dataset.js'
import { seeded } from './random.js'

/** With their topics, so many people make about a million datoms. */
const PEOPLE_PER_SCALE = 55_000
const PEOPLE_PER_TOPIC = 2
const CITIES = 1000
const VOCABULARY = 30_000
const MOST_FOLLOWED = 500
/** Half of whom a person follows is among the next so many people, which makes triangles. */
const NEIGHBOURS = 50
const SYLLABLES = [...'bdfgklmnprstvz'].flatMap((consonant) => [...'aeiou'].map((vowel) => consonant + vowel))

/** About `scale` million datoms. */
export function social(scale: number): Dataset {
  const people = populationOf(scale)
  return {
    title: `A social graph at scale ${scale}`,
    attributes: [
      { name: 'topic/name', type: 'string', unique: true },
      { name: 'person/email', type: 'string', unique: true },
      { name: 'person/name', type: 'string' },
      { name: 'person/city', type: 'string' },
      { name: 'person/age', type: 'long' },
      { name: 'person/bio', type: 'string' },
      { name: 'person/invitedBy', type: 'ref', many: true, to: 'person' },
      { name: 'person/follows', type: 'ref', many: true, to: 'person' },
      { name: 'person/likes', type: 'ref', many: true, to: 'topic' },
    ],
    key: 'person/email',
    roles: {
      number: 'person/age',
      text: 'person/bio',
      parent: 'person/invitedBy',
      tag: 'person/likes',
      tagName: 'topic/name',
      triangle: ['person/follows', 'person/follows', 'person/follows'],
      range: [30, 40],
      root: emailOf(1),
    },
    *entities() {
      for (let n = 0; n < people / PEOPLE_PER_TOPIC; n++) yield { 'db/id': `t${n}`, 'topic/name': wordOf(n) }
      for (let n = 0; n < people; n++) yield person(n, people)
    },
  }
}

export function populationOf(scale: number): number {
  return Math.max(NEIGHBOURS, Math.round(scale * PEOPLE_PER_SCALE))
}

/** Each person has a seed of their own, so that any one can be made without the others. */
export function person(n: number, people: number): Entity {
  const random = seeded(n)
  const below = (limit: number): number => Math.floor(random() * limit)
  const popular = (limit: number): number => Math.floor(random() ** 3 * limit)
  const followed = (): number => (random() < 0.5 ? popular(people) : (n + 1 + below(NEIGHBOURS)) % people)
  const pareto = Math.min(MOST_FOLLOWED, Math.floor(4.5 / Math.sqrt(1 - random())))
  return {
    'db/id': `p${n}`,
    'person/email': emailOf(n),
    'person/name': `${wordOf(popular(VOCABULARY))} ${wordOf(below(VOCABULARY))}`,
    'person/city': wordOf(popular(CITIES)),
    'person/age': 16 + below(70),
    'person/bio': Array.from({ length: 4 + below(12) }, () => wordOf(popular(VOCABULARY))).join(' '),
    'person/invitedBy': n === 0 ? [] : [`p${below(n)}`],
    'person/follows': distinct(pareto, () => `p${followed()}`),
    'person/likes': distinct(1 + below(6), () => `t${popular(people / PEOPLE_PER_TOPIC)}`),
  }
}

function distinct(draws: number, draw: () => string): string[] {
  return [...new Set(Array.from({ length: draws }, draw))]
}

function emailOf(n: number): string {
  return `${wordOf(n)}@example.org`
}

/** A different word for each number, of at least two syllables. The lowest digit is first, so they come unsorted. */
function wordOf(n: number): string {
  let word = ''
  for (let rest = n + SYLLABLES.length; rest > 0; rest = Math.floor(rest / SYLLABLES.length)) {
    word += SYLLABLES[rest % SYLLABLES.length]
  }
  return word
}
