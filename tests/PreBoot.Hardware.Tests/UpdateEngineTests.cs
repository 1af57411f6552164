using PreBoot.Microcode;

namespace PreBoot.Hardware.Tests;

public class UpdateEngineTests
{
    private static readonly SyntheticPatch Skylake = new(0x506e3, 0xf0);

    [TestCase(Scope.Thread, 1)]
    [TestCase(Scope.Core, 2)]
    [TestCase(Scope.Package, 4)]
    [TestCase(Scope.Platform, 8)]
    public void A_load_reaches_the_processors_of_its_scope(Scope scope, int reached)
    {
        Machine machine = Machines.Intel(packages: 2, scope: scope);

        machine.Run(cpu => cpu.WriteMsrAsync(new Msr(0x79), machine.Place(Skylake.ToIntel().Bytes) + 48));

        Assert.That(
            machine.Processors.Select(cpu => cpu.Revision),
            Is.EqualTo(Enumerable.Range(0, 8).Select(n => n < reached ? 0xf0 : 0xc2)));
    }

    [TestCase(0x506e3u, 0xf0u, 0x02u, 100, LoadResult.BadChecksum)]
    [TestCase(0x506e3u, 0xf0u, 0x02u, 0, LoadResult.NotAPatch)]
    [TestCase(0x506e3u, 0xf0u, 0xfdu, -1, LoadResult.WrongProcessor)]
    [TestCase(0x506e4u, 0xf0u, 0x02u, -1, LoadResult.WrongProcessor)]
    [TestCase(0x506e3u, 0xc1u, 0x02u, -1, LoadResult.Older)]
    public void Intel_refuses_in_silence(uint signature, uint revision, uint mask, int damagedByte, LoadResult result)
    {
        Machine machine = Machines.Intel();
        byte[] bytes = new SyntheticPatch(signature, revision) { PlatformMask = mask }.ToIntel().Bytes.ToArray();
        if (damagedByte >= 0)
        {
            bytes[damagedByte] ^= 0x40;
        }

        bool returned = machine.Run(cpu => cpu.LoadPatchAsync(machine.Place(bytes)));

        Assert.That((returned, machine.Bsp.Revision, machine.Loads.Single().Result), Is.EqualTo((true, 0xc2u, result)));
    }

    [Test]
    public void Memory_is_read_afresh_after_it_changes()
    {
        Machine machine = Machines.Intel();
        ulong address = machine.Place(Skylake.ToIntel().Bytes);

        machine.Run(cpu => cpu.LoadPatchAsync(address));
        machine.Memory.Write(address + 100, [0]);
        machine.Run(machine.Processors[2], "test", cpu => cpu.LoadPatchAsync(address));

        Assert.That(machine.Loads.Select(load => load.Result), Is.EqualTo(new[] { LoadResult.Accepted, LoadResult.BadChecksum }));
    }

    [Test]
    public void AMD_answers_a_patch_above_the_signing_cutoff_with_a_fault()
    {
        Machine machine = Machines.Amd(0x0a0011d9);

        machine.Run(cpu => cpu.LoadPatchAsync(machine.Place(new SyntheticPatch(0xa00f11, 0x0a0011df).ToAmd().Bytes)));

        Assert.That(machine.Codes, Is.EqualTo(new[] { "PB0611" }));
        Assert.That(machine.Bsp.Revision, Is.EqualTo(0x0a0011d9));
    }

    [Test]
    public void The_revision_is_in_the_upper_half_on_Intel_and_the_lower_on_AMD()
    {
        List<ulong> values = [];
        foreach (Machine machine in new[] { Machines.Intel(), Machines.Amd(0x0a0011d1) })
        {
            machine.Run(async cpu =>
            {
                await cpu.CpuidAsync(1);
                values.Add(await cpu.ReadMsrAsync(new Msr(0x8b)));
            });
        }

        Assert.That(values, Is.EqualTo(new ulong[] { 0xc2_0000_0000, 0x0a0011d1 }));
    }

    [Test]
    public void A_watchpoint_can_hand_the_engine_other_bytes()
    {
        Machine machine = Machines.Intel();
        ulong address = machine.Place(Skylake.ToIntel().Bytes);
        machine.Inject(new Watchpoint(address + 200, 4) { Returns = new byte[] { 0xff } });

        machine.Run(cpu => cpu.LoadPatchAsync(address));

        Assert.That(machine.Loads.Single().Result, Is.EqualTo(LoadResult.BadChecksum));
        Assert.That(machine.Codes, Is.EqualTo(new[] { "PB0614" }));
    }
}
