import { kw, literal } from 'varve'
import { defineMinter, mintKwi } from 'varve/igraph'
import { expect, test } from 'vitest'
import { failure } from '../support/fixture.js'

test('a name is minted from the local parts of predicates, and values', () => {
  expect(mintKwi('movie/Movie', 'movie/title', 'Up', 'movie/year', 2009)).toBe(kw('movie/Movie_title_Up_year_2009'))
  expect(mintKwi(kw('Gig'), kw('x/by'), 'AC/DC', ':at', kw('city/Perth'), 'on', new Date(0)).name).toBe(
    'Gig_by_AC/DC_at_Perth_on_1970-01-01T00:00:00.000Z',
  )
  expect(mintKwi('Word', 'is', literal('chat', { language: 'fr' }))).toBe(kw('Word_is_chat@fr'))
})

test('a nested value counts by its content', () => {
  expect(mintKwi('T', 'p', { a: 1, b: [2] })).toBe(mintKwi('T', 'p', { b: [2], a: 1 }))
  expect(mintKwi('T', 'p', { a: 1, b: [2] })).not.toBe(mintKwi('T', 'p', { a: 1, b: [3] }))
})

test('a head may have a minter of its own', () => {
  defineMinter(':constructor', (head, _, title) => `${head.name}/${title.toLowerCase()}`)
  expect(mintKwi(kw('constructor'), 'title', 'Up')).toBe(kw('constructor/up'))
  expect(mintKwi('toString', 'title', 'Up')).toBe(kw('toString_title_Up'))
})

test('what makes no name is refused', async () => {
  defineMinter('Broken', () => undefined)
  for (const args of [[], ['T', 'p'], ['T', 'p', undefined], ['T', 1, 1], ['Broken']]) {
    await failure('INVALID_VALUE', () => mintKwi(...args))
  }
  await failure('INVALID_VALUE', () => defineMinter('T', 'name'))
})
