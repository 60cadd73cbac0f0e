import * as z from 'zod'

/*
 * A command's input is one zod shape. Each field becomes a flag (`targetFaces` is `--target-faces`, and an object
 * such as `params` is `--params-json`) and a tool argument. These wrappers say where the two differ.
 * They must be outermost: `positional(text('…').optional())`.
 */

export interface FieldOptions {
  /** The flag's name, where it is not the field's. */
  flag?: string
  char?: 'o' | 'f' | 'y' | 'm'
  positional?: boolean
  /** False keeps the field off the command line. */
  cli?: false
  /** The field's schema as a tool argument, or false to keep it out of the tool. */
  tool?: z.ZodType | false
  /** Makes the flag a number that may also be typed another way, such as `20k`. Undefined means that it is not. */
  readNumber?: (word: string) => unknown
  /** A missing flag is a usage error (2), and a bad value a validation error (7). This makes both one or the other. */
  failsAs?: 'INVALID_USAGE' | 'VALIDATION_ERROR'
}

const optionsBySchema = new WeakMap<z.ZodType, FieldOptions>()

export function optionsOf(schema: z.ZodType): FieldOptions {
  return optionsBySchema.get(schema) ?? {}
}

export function field<S extends z.ZodType>(schema: S, options: FieldOptions): S {
  // A copy, so that a shared schema can be a flag in one command and an argument in another.
  const copy = schema.clone()
  optionsBySchema.set(copy, { ...optionsOf(schema), ...options })
  return copy
}

export const positional = <S extends z.ZodType>(schema: S) => field(schema, { positional: true })
export const cliOnly = <S extends z.ZodType>(schema: S) => field(schema, { tool: false })
export const toolOnly = <S extends z.ZodType>(schema: S) =>
  field(schema.optional(), { cli: false, tool: schema })

/** A string that is trimmed and may not be blank. */
export const text = (description: string) => z.string().trim().min(1).describe(description)
/** A flag without a value. */
export const toggle = (description: string) => z.boolean().default(false).describe(description)
/** A JSON object with any keys. */
export const jsonObject = (description: string) => z.record(z.string(), z.unknown()).describe(description)
