import { type MigrationInterface, type QueryRunner, Table } from 'typeorm';

export class CreateSubscribers implements MigrationInterface {
  readonly name: string = 'CreateSubscribers1797724800000';

  async up(runner: QueryRunner): Promise<void> {
    await runner.createTable(
      new Table({
        name: 'subscribers',
        columns: [
          { name: 'identity', type: 'varchar', isPrimary: true },
          { name: 'data_channel_allowed', type: 'boolean' },
          { name: 'standalone_allowed', type: 'boolean' },
        ],
      }),
    );
    await runner.createTable(
      new Table({
        name: 'subscriber_aliases',
        columns: [
          { name: 'alias', type: 'varchar', isPrimary: true },
          { name: 'subscriber', type: 'varchar' },
          { name: 'position', type: 'integer' },
        ],
        indices: [{ columnNames: ['subscriber'] }],
        foreignKeys: [
          {
            columnNames: ['subscriber'],
            referencedTableName: 'subscribers',
            referencedColumnNames: ['identity'],
            onDelete: 'CASCADE',
          },
        ],
      }),
    );
    await runner.createTable(
      new Table({
        name: 'registrations',
        columns: [
          { name: 'identity', type: 'varchar', isPrimary: true },
          { name: 'associated', type: 'text' },
          { name: 'bindings', type: 'text' },
        ],
      }),
    );
  }

  async down(runner: QueryRunner): Promise<void> {
    for (const table of ['registrations', 'subscriber_aliases', 'subscribers']) await runner.dropTable(table);
  }
}
