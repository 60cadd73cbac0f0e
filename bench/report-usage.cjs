'use strict'
// Loaded into a measured process, which then reports its own usage on descriptor 3 as it exits.
const { readFileSync, writeSync } = require('node:fs')

/** Linux counts the parent's memory into a child's maxRSS, so there the peak comes from /proc. */
function peakKilobytes() {
  if (process.platform !== 'linux') return process.resourceUsage().maxRSS
  return Number(/VmHWM:\s*(\d+)/.exec(readFileSync('/proc/self/status', 'latin1'))[1])
}

// Its own children have no descriptor 3 to report on.
const flag = process.execArgv.indexOf(__filename) - 1
if (flag >= 0) {
  process.execArgv.splice(flag, 2)
  process.on('exit', () => {
    const { user, system } = process.cpuUsage()
    writeSync(3, JSON.stringify({ cpuMs: (user + system) / 1000, peakMb: peakKilobytes() / 1024 }))
  })
}
