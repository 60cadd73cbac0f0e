import { readFileSync } from 'node:fs'
import { join } from 'node:path'

import { isObject, type JsonObject } from '../../base/text/json.js'

export const TOOLSETS = ['studio', 'mesh', 'ops', 'ext-dev', 'plugins'] as const
export const EXPERIMENTAL_VARIABLE = 'MODLY_EXPERIMENTAL_RECIPE_EXECUTE'

export type Toolset = 'default' | (typeof TOOLSETS)[number]

export interface ObjectSchema {
  [keyword: string]: unknown
  type: 'object'
}

export interface ToolAnnotations {
  readOnlyHint: boolean
  destructiveHint: boolean
  idempotentHint: boolean
  openWorldHint: boolean
}

/** A command's `static mcp`. It is plain JSON, so that it lands in the manifest. */
export interface ToolDescriptor {
  name: string
  title: string
  description: string
  toolset: Toolset
  annotations: ToolAnnotations
  inputSchema: ObjectSchema
  /** The schema of `data`. The catalog wraps it in the envelope. */
  outputSchema?: ObjectSchema
  /** The key in `data` that may name a PNG, which is then returned in place of structured content. */
  imageKey?: string
}

/** The schema of each of a tool's arguments, by name. */
export function argumentsOfTool({ inputSchema: { properties } }: ToolDescriptor): JsonObject {
  return isObject(properties) ? properties : {}
}

export interface ManifestCommand {
  id: string
  relativePath: string[]
  args: object
  hidden?: boolean
  /** Hidden and refused unless the experimental variable is set. */
  experimental?: boolean
  mcp?: ToolDescriptor
}

/** The built-in commands by id, such as `model:list`. */
export function readManifest(packageRoot: string): Map<string, ManifestCommand> {
  const text = readFileSync(join(packageRoot, 'oclif.manifest.json'), 'utf8')
  const { commands } = JSON.parse(text) as { commands: Record<string, ManifestCommand> }
  return new Map(Object.entries(commands))
}
