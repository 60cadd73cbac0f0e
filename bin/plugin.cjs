#!/usr/bin/env node
require('./load.cjs').start('plugin')
