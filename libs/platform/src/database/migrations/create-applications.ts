import { type MigrationInterface, type QueryRunner, Table, type TableColumnOptions } from 'typeorm';

const APP_ID: TableColumnOptions = { name: 'app_id', type: 'varchar', isPrimary: true };

const partOfApplication = (name: string, columns: TableColumnOptions[]): Table =>
  new Table({
    name,
    columns: [APP_ID, ...columns],
    foreignKeys: [
      {
        columnNames: ['app_id'],
        referencedTableName: 'applications',
        referencedColumnNames: ['app_id'],
        onDelete: 'CASCADE',
      },
    ],
  });

export class CreateApplications implements MigrationInterface {
  readonly name: string = 'CreateApplications1797724800001';

  async up(runner: QueryRunner): Promise<void> {
    const columns = [
      APP_ID,
      { name: 'version', type: 'varchar' },
      { name: 'size', type: 'integer' },
      { name: 'sha256', type: 'varchar' },
      { name: 'uploaded_at', type: 'double precision' },
      { name: 'declared', type: 'text' },
      { name: 'overrides', type: 'text' },
      { name: 'restricted', type: 'boolean' },
    ];
    await runner.createTable(new Table({ name: 'applications', columns }));
    await runner.createTable(
      partOfApplication('application_packages', [
        { name: 'part', type: 'integer', isPrimary: true },
        { name: 'base64', type: 'text' },
      ]),
    );
    await runner.createTable(
      partOfApplication('application_subscribers', [{ name: 'subscriber', type: 'varchar', isPrimary: true }]),
    );
  }

  async down(runner: QueryRunner): Promise<void> {
    for (const name of ['application_subscribers', 'application_packages', 'applications'])
      await runner.dropTable(name);
  }
}
