import { describe } from '@jest/globals';
import { databaseContract } from '../support/database-contract.js';
import { temporaryFolders } from '../support/temporary-folder.js';

const newFolder = temporaryFolders();

describe('the database contract on SQLite', () => databaseContract(() => ({ dataDir: newFolder() })));
