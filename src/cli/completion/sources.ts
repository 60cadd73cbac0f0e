/** The hidden command that the completion scripts run, as `modly __complete <source> <the words so far>`. */
export const COMPLETE_COMMAND = '__complete'

/** For each source of values that change, the flags and arguments that take them, as `<command> <name>`. */
// prettier-ignore
const TAKEN_BY = {
  nodes: /^make --(model|then)$|^model:params model-id$/,
  models: / --(model|model-id|refine-model)$|^model:\w+ model(-id)?$/,
  processes: / --process-id$/,
  params: /^(?!ext:).* --param$/,
  workflows: / (--)?workflow$/,
  runs: / (run-id|job-id|make-id|--run)$/,
  extensions: /^ext:(remove|rollback|update) id$| --manifest-id$/,
}

export type ValueSource = keyof typeof TAKEN_BY

export function sourceOf(commandId: string, name: string): ValueSource | undefined {
  return (Object.keys(TAKEN_BY) as ValueSource[]).find((source) =>
    TAKEN_BY[source].test(`${commandId} ${name}`),
  )
}
