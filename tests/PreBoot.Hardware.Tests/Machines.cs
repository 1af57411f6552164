using PreBoot.Microcode;

namespace PreBoot.Hardware.Tests;

internal static class Machines
{
    public static Machine Intel(int packages = 1, int cores = 2, Scope scope = Scope.Core, ulong seed = 0) => new(
        new MachineSpec(
            "intel", Vendor.Intel, [.. Enumerable.Repeat(new PackageSpec(0x506e3, 0xc2, cores, 2) { PlatformId = 1 }, packages)])
        {
            UpdateScope = scope,
        },
        new Schedule(seed));

    public static Machine Amd(uint revision) =>
        new(new MachineSpec("amd", Vendor.Amd, [new PackageSpec(0xa00f11, revision, 2, 2)]));

    extension(Machine machine)
    {
        public string[] Codes => [.. machine.Findings.Select(finding => finding.Code)];

        public ulong Place(ReadOnlyMemory<byte> bytes, int offset = 0)
        {
            ulong address = machine.Memory.Allocate(offset + bytes.Length, MemoryKind.Reserved, "test")!.Address + (ulong)offset;
            machine.Memory.Write(address, bytes.Span);
            return address;
        }

        public bool Run(Procedure procedure) => machine.Run(machine.Bsp, "test", procedure);

        /// <summary>Runs a procedure on the first few processors at once.</summary>
        public bool RunOn(int count, Procedure procedure) => machine.Run(async bsp =>
        {
            var done = new Signal(machine, "the others", count - 1);
            for (int number = 1; number < count; number++)
            {
                machine.Scheduler.Start(machine.Processors[number], "test", procedure, ended: _ => done.Set());
            }

            await procedure(bsp);
            await bsp.WaitAsync(done);
        });
    }
}
