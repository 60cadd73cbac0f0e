import type * as z from 'zod'

import { truncate } from '../../core/base/text/format.js'

/** The first thing wrong with an input, worded to follow its name. */
export interface InputProblem {
  path: string[]
  complaint: string
  reason: string
  unknownKeys?: string[]
}

const TYPE_NAMES: Record<string, string> = {
  int: 'a whole number',
  number: 'a number',
  string: 'a string',
  boolean: 'true or false',
  array: 'a list',
  record: 'an object',
  object: 'an object',
}

function describe(issue: z.core.$ZodIssue): Omit<InputProblem, 'path'> {
  const given = issue.input === undefined ? '' : `, not ${truncate(JSON.stringify(issue.input), 60)}`
  if (issue.input === undefined) return { complaint: 'is required', reason: 'required' }
  switch (issue.code) {
    case 'invalid_type':
      return {
        complaint: `must be ${TYPE_NAMES[issue.expected] ?? issue.expected}${given}`,
        reason: 'invalid_type',
      }
    case 'too_small':
      return issue.origin === 'string' || issue.origin === 'array'
        ? { complaint: 'may not be empty', reason: 'empty' }
        : {
            complaint: `must be ${issue.inclusive ? 'at least' : 'more than'} ${issue.minimum}${given}`,
            reason: 'out_of_range',
          }
    case 'too_big':
      return {
        complaint: `must be at most ${issue.maximum}${issue.origin === 'string' ? ' characters' : given}`,
        reason: 'out_of_range',
      }
    case 'invalid_value':
      return {
        complaint: `must be one of ${issue.values.map(String).join(', ')}${given}`,
        reason: 'invalid_option',
      }
    case 'unrecognized_keys':
      return {
        complaint: `has no key ${issue.keys.join(' or ')}`,
        reason: 'unknown_keys',
        unknownKeys: issue.keys,
      }
    default:
      return { complaint: `${issue.message}${given}`, reason: 'invalid_value' }
  }
}

/** Parses `input`, or throws the error that `refuse` makes of its first problem. */
export function parseInput<T>(
  schema: z.ZodType<T>,
  input: unknown,
  refuse: (problem: InputProblem) => Error,
): T {
  const result = schema.safeParse(input, { reportInput: true })
  if (result.success) return result.data
  const { issues } = result.error
  // A misspelt key also shows as a missing one, and the spelling is the better thing to point out.
  const issue = issues.find(({ code }) => code === 'unrecognized_keys') ?? issues[0]
  throw issue ? refuse({ path: issue.path.map(String), ...describe(issue) }) : result.error
}
