// What callers may rely on, as `{ [owner]: { [fact]: value } }`. test/surface.json holds all that was ever promised.
import { readFile } from 'node:fs/promises'

import { ERROR_CODES } from '../dist/core/base/error-codes.js'
import { SERVER_FLAGS } from '../dist/mcp/main.js'
import { commandName, flagType, isGlobal, schemaFields, schemaType } from './inputs.js'
import { VARIABLES } from './variables.js'

export const SNAPSHOT_PATH = 'test/surface.json'

/** The keys of a plugin command's `static mcp`. The surface test holds a real plugin to the snapshot of them. */
const PLUGIN_DESCRIPTOR = {
  name: 'required string',
  title: 'optional string',
  description: 'optional string',
  annotations: 'optional object',
  'annotations.readOnlyHint': 'optional boolean',
  'annotations.destructiveHint': 'optional boolean',
  'annotations.idempotentHint': 'optional boolean',
  'annotations.openWorldHint': 'optional boolean',
  inputSchema: 'optional schema',
  outputSchema: 'optional schema',
}

const need = (required) => (required ? 'required' : 'optional')
const choices = (name, values = []) => values.map((value) => [`${name}=${value}`, 'choice'])

function flagFacts(flag) {
  const name = `--${flag.name}`
  return [
    [name, `${need(flag.required)} ${flag.multiple ? 'repeatable ' : ''}${flagType(flag)}`],
    ...(flag.char ? [[`-${flag.char}`, name]] : []),
    ...choices(name, flag.options),
  ]
}

function commandFacts({ args, flags, outputKeys }) {
  return [
    ...Object.values(args).map(({ required, multiple }, index) => [
      `argument ${index + 1}`,
      `${need(required)} ${multiple ? 'repeatable ' : ''}value`,
    ]),
    ...Object.values(flags)
      .filter((flag) => !isGlobal(flag))
      .flatMap(flagFacts),
    ...outputKeys.map((key) => [`result ${key}`, 'key']),
  ]
}

function inputFacts(schema) {
  return schemaFields(schema).flatMap(({ path, schema: field, required }) => [
    [path, `${need(required)} ${schemaType(field)}`],
    ...choices(path, field.enum),
  ])
}

function toolFacts({ toolset, inputSchema, outputSchema }) {
  return [
    ['in toolset', toolset],
    ...inputFacts(inputSchema),
    ...schemaFields(outputSchema).map(({ path }) => [`result ${path}`, 'key']),
  ]
}

export function describeSurface(manifest) {
  const commands = Object.values(manifest.commands)
  const serverFlags = Object.entries(SERVER_FLAGS).map(([name, { type, short }]) => ({
    name,
    type,
    char: short,
  }))
  const owners = [
    ['modly', Object.values(commands[0].flags).filter(isGlobal).flatMap(flagFacts)],
    ...commands.map((command) => [commandName(command), commandFacts(command)]),
    ['modly-mcp', serverFlags.flatMap(flagFacts)],
    ...commands.filter(({ mcp }) => mcp).map(({ mcp }) => [`tool ${mcp.name}`, toolFacts(mcp)]),
    ['error codes', Object.entries(ERROR_CODES).map(([code, { exit }]) => [code, `exit ${exit}`])],
    ['variables', Object.keys(VARIABLES).map((name) => [name, 'read'])],
    ['plugin descriptor', Object.entries(PLUGIN_DESCRIPTOR)],
  ]
  return Object.fromEntries(owners.map(([owner, facts]) => [owner, Object.fromEntries(facts)]))
}

export async function readSnapshot() {
  try {
    return JSON.parse(await readFile(new URL(`../${SNAPSHOT_PATH}`, import.meta.url), 'utf8'))
  } catch (error) {
    if (error.code === 'ENOENT') return {}
    throw error
  }
}

/** Whether this fact makes old callers pass something new. Inside a new optional argument, it does not. */
function isNewDemand(promised, fact, value) {
  if (!promised || Object.hasOwn(promised, fact) || !value.startsWith('required')) return false
  const parent = /^(.*?)(\[\])*\.[^.]+$/.exec(fact)?.[1]
  return parent === undefined || Object.hasOwn(promised, parent)
}

/** A caller who passes what was required does not mind if it has become optional. */
const loosened = (value) => value.replace(/^required/, 'optional')
/** Nor does one who passes a single argument mind if it may now be repeated. */
const repeatable = (fact, value) => (fact.startsWith('argument') ? value.replace(' ', ' repeatable ') : value)
/** Nor if a value of that kind is now one of several that are taken, as in `json or @file`. */
const isKept = (fact, value, now) =>
  [value, loosened(value), repeatable(fact, value)].some(
    (kept) => now === kept || now?.startsWith(`${kept} or `),
  )

/** Each way in which `current` would break a caller who relies on `snapshot`. */
export function findBreaks(snapshot, current) {
  return Object.entries(snapshot).flatMap(([owner, promised]) => {
    const facts = current[owner]
    if (!facts) return [`${owner} is gone`]
    const changed = Object.entries(promised)
      .filter(([fact, value]) => !isKept(fact, value, facts[fact]))
      .map(
        ([fact, value]) =>
          `${owner}: ${fact} ${facts[fact] ? `was ${value} and is ${facts[fact]}` : 'is gone'}`,
      )
    const demanded = Object.entries(facts)
      .filter(([fact, value]) => isNewDemand(promised, fact, value))
      .map(([fact]) => `${owner}: ${fact} is new and required`)
    return [...changed, ...demanded]
  })
}

const sorted = (entries) => Object.fromEntries(entries.sort(([a], [b]) => (a < b ? -1 : 1)))

/** The snapshot with what is new. It loses nothing and takes in no break, so generating cannot hide one. */
export function extendSnapshot(snapshot, current) {
  return sorted(
    Object.keys({ ...snapshot, ...current }).map((owner) => {
      const promised = snapshot[owner]
      const added = Object.entries(current[owner] ?? {}).filter(
        ([fact, value]) => !isNewDemand(promised, fact, value),
      )
      return [owner, sorted(Object.entries({ ...Object.fromEntries(added), ...promised }))]
    }),
  )
}
