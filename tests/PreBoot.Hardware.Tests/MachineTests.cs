using PreBoot.Microcode;

namespace PreBoot.Hardware.Tests;

public class MachineTests
{
    [Test]
    public void APIC_ids_give_each_level_whole_bits() => Assert.That(
        Machines.Intel(packages: 2, cores: 3).Processors.Select(cpu => cpu.ApicId),
        Is.EqualTo(new[] { 0, 1, 2, 3, 4, 5, 8, 9, 10, 11, 12, 13 }));

    [Test]
    public void A_larger_hot_added_package_gets_ids_of_its_own()
    {
        Machine machine = Machines.Intel(packages: 2, cores: 1);

        machine.PlugIn(new PackageSpec(0x506e3, 0xc2, 4, 2));

        Assert.That(machine.Processors.Select(cpu => cpu.ApicId), Is.Unique.And.Ordered);
    }

    [Test]
    public void Efficiency_cores_have_one_thread_and_say_so_in_CPUID()
    {
        var package =
            new PackageSpec(new CpuSignature(0x906a3), 1, [new(2, 2, CoreType.Performance), new(2, 1, CoreType.Efficiency)]);
        var machine = new Machine(new MachineSpec("hybrid", Vendor.Intel, [package]));

        Assert.That(machine.Processors.Select(cpu => cpu.Cpuid(0xB).Edx), Is.EqualTo(new[] { 0, 1, 2, 3, 4, 6 }));
        Assert.That(
            machine.Processors.Select(cpu => cpu.Cpuid(0x1A).Eax >> 24),
            Is.EqualTo(new[] { 0x40, 0x40, 0x40, 0x40, 0x20, 0x20 }));
        Assert.That(machine.Bsp.Cpuid(0), Is.EqualTo(new CpuidResult(0x1f, 0x756e6547, 0x6c65746e, 0x49656e69)));
    }

    [Test]
    public void A_declared_MSR_is_shared_within_its_scope()
    {
        var msr = new Msr(0x772);
        var machine =
            new Machine(Machines.Intel(packages: 2).Spec with { Msrs = [new(msr, "TEST", Scope.Package) { ResetValue = 5 }] });

        machine.Run(cpu => cpu.WriteMsrAsync(msr, 9));

        Assert.That(machine.Processors.Select(cpu => cpu.ReadMsr(msr)), Is.EqualTo(new[] { 9, 9, 9, 9, 5, 5, 5, 5 }));
    }

    [Test]
    public void Flash_ends_at_4_GiB_ignores_writes_and_is_erased_between_its_parts()
    {
        PhysicalMemory memory = Machines.Intel().Memory;
        memory.Flash = new FlashRom([(0xFFFF_FFF8, new byte[] { 1, 2 }), (0xFFFF_FFFE, new byte[] { 3, 4 })]);

        memory.Write(0xFFFF_FFF8, [9]);

        Assert.That(memory.Read(0xFFFF_FFF7, 9).ToArray(), Is.EqualTo(new byte[] { 0xff, 1, 2, 0xff, 0xff, 0xff, 0xff, 3, 4 }));
    }

    [Test]
    public void A_fork_and_its_origin_do_not_see_each_others_changes()
    {
        Machine origin = Machines.Intel();
        ulong patch = origin.Place(new SyntheticPatch(0x506e3, 0xf0).ToIntel().Bytes), data = origin.Place(new byte[] { 1, 1 });

        Machine fork = origin.Fork();
        origin.Memory.Write(data, [2]);
        fork.Memory.Write(data + 1, [3]);
        fork.Run(cpu => cpu.LoadPatchAsync(patch));

        Assert.That(origin.Memory.Read(data, 2).ToArray(), Is.EqualTo(new byte[] { 2, 1 }));
        Assert.That(fork.Memory.Read(data, 2).ToArray(), Is.EqualTo(new byte[] { 1, 3 }));
        Assert.That((origin.Bsp.Revision, fork.Bsp.Revision), Is.EqualTo((0xc2u, 0xf0u)));
    }

    [TestCase(Vendor.Intel, -1)]
    [TestCase(Vendor.Intel, 8)]
    [TestCase(Vendor.Amd, 1)]
    public void A_platform_id_that_no_processor_can_have_is_refused(Vendor vendor, int id) =>
        Assert.Throws<ArgumentException>(() => _ = new Machine(new("test", vendor, [new(0x506e3, 1, 1, 1) { PlatformId = id }])));
}
