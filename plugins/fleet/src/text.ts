import columnify from 'columnify'

import type { Status } from './status.js'

/** Names come from other machines, and a terminal obeys control characters. */
export const printable = (text: string) => text.replace(/[^\P{Cc}\n]/gu, ' ')

const table = (rows: string[][]) => columnify(rows, { showHeaders: false, columnSplitter: '  ' })

function batchLines({
  id,
  machine,
  folder,
  done,
  failed,
  hasSubmitter,
  jobs,
}: Status['batches'][number]): string[] {
  return [
    '',
    `Batch ${id}, from ${folder} on ${machine}: ${done} done, ${failed} failed.`,
    ...(hasSubmitter ? [] : ['Its `fleet make` has stopped. Run it again, or cancel the batch.']),
    table(jobs.map((job) => ['', job.label, job.node, job.state, ('worker' in job && job.worker) || ''])),
  ]
}

export function renderStatus({ redis, workers, batches }: Status): string {
  const rows = workers.map(({ name, job, done, nodes }) => [
    name,
    job?.label ?? 'idle',
    String(done),
    nodes.join(', '),
  ])
  return printable(
    [
      rows.length > 0
        ? table([['worker', 'job', 'done', 'nodes'], ...rows])
        : `No worker is connected to ${redis}. Start one with \`modly fleet work\`.`,
      ...(batches.length > 0 ? batches.flatMap(batchLines) : ['', 'No batch is under way.']),
    ].join('\n'),
  )
}
