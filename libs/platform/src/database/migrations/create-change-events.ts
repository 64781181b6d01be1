import { type MigrationInterface, type QueryRunner, Table } from 'typeorm';

export class CreateChangeEvents implements MigrationInterface {
  readonly name: string = 'CreateChangeEvents1797724800002';

  async up(runner: QueryRunner): Promise<void> {
    const columns = [
      { name: 'store', type: 'varchar', isPrimary: true },
      { name: 'position', type: 'bigint', isPrimary: true },
      { name: 'id', type: 'varchar' },
      { name: 'follows', type: 'varchar' },
      { name: 'written_at', type: 'timestamptz', default: 'now()' },
      { name: 'body', type: 'text', isNullable: true },
    ];
    await runner.createTable(new Table({ name: 'change_events', columns }));
  }

  async down(runner: QueryRunner): Promise<void> {
    await runner.dropTable('change_events');
  }
}
