import type { JsonObject } from '../../base/text/json.js'

/** The name of our entry in every client's list of servers. */
export const SERVER_KEY = 'modly'

/** Edits one syntax of config as text, so that all that is not ours stays as it was typed. */
export interface ConfigFormat {
  /** Throws an error that says what is wrong and where. */
  parse(text: string): JsonObject
  /** The text of a config that holds only these keys. */
  create(keys: JsonObject): string
  /** Sets these keys of our entry, making the entry if need be. */
  setKeys(text: string, section: string, keys: JsonObject): string
  removeEntry(text: string, section: string): string
  /** Removes the section if nothing is left in it, not even a comment. */
  removeEmptySection(text: string, section: string): string
}

export function lineEndOf(text: string): string {
  return /\r\n?|\n/.exec(text)?.[0] ?? '\n'
}
