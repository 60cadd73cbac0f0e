import { invalid, isError, type ModlyError } from '../../base/errors.js'
import { type Call, type Hint, hint } from '../../base/hint.js'
import { count } from '../../base/text/format.js'
import type { Workflow } from './graph.js'

export interface Problem {
  code: string
  /** The node's id in the file. */
  node?: string
  message: string
  fix: string
  calls?: Call[]
}

/** Gathers all that keeps a workflow from running, so that it can be told at once. */
export class Problems {
  readonly list: Problem[] = []

  add(code: string, node: string | undefined, message: string, advice: string | Hint): void {
    if (this.list.some((problem) => problem.message === message)) return
    const { hint: fix, calls = [] } = hint`${advice}`
    this.list.push({
      code,
      ...(node !== undefined && { node }),
      message,
      fix,
      ...(calls.length > 0 && { calls }),
    })
  }

  /** Gives undefined, and notes the problem, where `work` refuses its input. Any other failure is passed on. */
  async attempt<T>(
    code: string,
    node: string | undefined,
    work: () => Promise<T> | T,
  ): Promise<T | undefined> {
    try {
      return await work()
    } catch (error) {
      if (!isError(error, 'VALIDATION_ERROR', 'BACKEND_TOO_OLD')) throw error
      this.add(code, node, error.message, error)
      return undefined
    }
  }

  refusal({ name }: Workflow): ModlyError | undefined {
    const [first, ...others] = this.list
    if (!first) return undefined
    const lines = this.list.map(({ message, fix }) => `\n- ${message} ${fix}`)
    const message =
      others.length > 0 ? `it has ${count(this.list.length, 'problem')}.${lines.join('')}` : first.message
    return invalid(`The workflow "${name}" cannot run: ${message}`, {
      field: 'workflow',
      reason: 'workflow_not_runnable',
      problems: this.list,
      hint:
        others.length > 0
          ? 'Mend each, then run the command again. Nothing was started.'
          : { hint: first.fix, calls: first.calls },
    })
  }
}
