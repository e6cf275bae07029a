#!/usr/bin/env node
/**
 * Runs the `tapwell` command. Each subcommand imports its implementation only when it is run, which
 * keeps start-up fast.
 */
import { Command } from 'commander';
import pg from 'pg';
import { codeOf, messageOf, TapwellError } from '../base/errors.js';
import { VERSION } from '../base/package.js';
import { isConnectionLoss } from '../db/errors.js';
import { addBackupCommands } from './backup.js';
import { addCollectionCommand } from './collection.js';
import { addCoverageCommand } from './coverage.js';
import { addImportCommand } from './import.js';
import { addJobsCommand } from './jobs.js';
import { addMetadataCommand } from './metadata.js';
import { addMirrorCommand } from './mirror.js';
import { addPublishCommand } from './publish.js';
import { addRestrictCommand } from './restrict.js';
import { addServeCommand } from './serve.js';
import { addSoarCommand } from './soar.js';
import { addStatusCommand } from './status.js';
import { addTableCommands } from './tables.js';
import { addTokenCommand } from './tokens.js';
import { addTranslateCommand } from './translate.js';
import { addUserCommand } from './users.js';

const INTERRUPTED = 130;

const program = new Command('tapwell')
  .description('A TAP server on PostgreSQL.')
  .version(VERSION)
  .option('--data-dir <folder>', 'for the embedded database and results (default: ./tapwell-data)')
  .option('--database-url <url>', 'use this PostgreSQL instead of the embedded one')
  .option('--query-database-url <url>', 'run queries as this existing role')
  .option('--config <file>', 'read settings from this YAML or JSON file')
  .configureHelp({ showGlobalOptions: true });

addServeCommand(program);
addImportCommand(program);
addPublishCommand(program);
addRestrictCommand(program);
addMetadataCommand(program);
addTableCommands(program);
addCoverageCommand(program);
addCollectionCommand(program);
addMirrorCommand(program);
addSoarCommand(program);
addJobsCommand(program);
addUserCommand(program);
addTokenCommand(program);
addStatusCommand(program);
addBackupCommands(program);
addTranslateCommand(program);

try {
  await program.parseAsync();
} catch (error) {
  // Expected errors print only their message. A bug in Tapwell also prints its stack trace.
  const expected =
    error instanceof TapwellError || error instanceof pg.DatabaseError || isSystemError(error);
  console.error(expected ? `tapwell: ${messageOf(error)}` : error);
  process.exitCode = codeOf(error) === 'aborted' ? INTERRUPTED : 1;
}

function isSystemError(error: unknown): boolean {
  return isConnectionLoss(error) || (error instanceof Error && 'syscall' in error);
}
