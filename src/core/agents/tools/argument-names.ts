const FLAG_OR_CODE = /`[^`]*`|(?<![\w"/-])--([a-z]+(?:-[a-z]+)*)(?![\w-])/g

/** `out-dir` is `outDir`. */
export const argumentOfFlag = (flag: string) =>
  flag.replace(/-(.)/g, (_dash, letter: string) => letter.toUpperCase())

/** Spells the flags in a text as a tool's arguments. Those in a quoted command, and those it lacks, stay. */
export function withArgumentNames(text: string, argumentsByName: object): string {
  return text.replace(FLAG_OR_CODE, (match, flag: string | undefined) =>
    flag && Object.hasOwn(argumentsByName, argumentOfFlag(flag)) ? `\`${argumentOfFlag(flag)}\`` : match,
  )
}
