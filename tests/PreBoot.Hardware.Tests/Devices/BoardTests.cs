using System.Text;
using PreBoot.Microcode;

namespace PreBoot.Hardware.Tests;

public class BoardTests
{
    [Test]
    public void PCI_leads_to_an_ACPI_timer_that_wraps_at_24_bits()
    {
        Machine machine = Machines.Intel();
        Processor cpu = machine.Bsp;
        Assert.That((ReadConfig(cpu, 0x8000_0000), ReadConfig(cpu, 0x8000_F840)), Is.EqualTo((0x29C0_8086, 0x601)));

        machine.Run(bsp => bsp.DelayAsync(TimeSpan.FromSeconds(5)));

        Assert.That(
            machine.Board.ReadPort(cpu, 0x608, 4), Is.EqualTo(new DeviceValue((5 * 3_579_545) - (1 << 24), IsClock: true)));
    }

    [TestCase(0xB000_0000)]
    [TestCase(0xE000_0000)]
    public void The_timer_follows_its_base_and_its_enable_bit(uint window)
    {
        Machine machine = Machines.Intel();
        (Board board, Processor cpu) = (machine.Board, machine.Bsp);

        board.WriteMmio(cpu, window + 0xF_8040, 4, 0x1801);
        Assert.That(board.ReadPort(cpu, 0x1808, 4).IsClock);
        Assert.Throws<UndeclaredRegisterException>(() => board.ReadPort(cpu, 0x608, 4));

        board.WriteMmio(cpu, window + 0xF_8044, 1, 0);
        Assert.Throws<UndeclaredRegisterException>(() => board.ReadPort(cpu, 0x1808, 4));
    }

    [Test]
    public void An_empty_PCI_slot_reads_as_all_ones() =>
        Assert.That(ReadConfig(Machines.Intel().Bsp, 0x8000_1800), Is.EqualTo(0xFFFF_FFFF));

    [TestCase(false)]
    [TestCase(true)]
    public void The_TSC_runs_at_the_rate_that_CPUID_gives(bool statesLeaf)
    {
        var package =
            new PackageSpec(0x506e3, 1, 1, 1) { CpuidLeaves = statesLeaf ? [new(0x15, 0, new(2, 156, 38_400_000, 0))] : [] };
        var machine = new Machine(new MachineSpec("one", Vendor.Intel, [package]));
        (uint denominator, uint numerator, uint crystal, _) = machine.Bsp.Cpuid(0x15);
        machine.Bsp.WriteMsr(new Msr(0x10), 7);

        machine.Run(cpu => cpu.DelayAsync(TimeSpan.FromSeconds(1)));

        Assert.That(machine.Bsp.ReadTsc(), Is.EqualTo(7 + ((ulong)crystal * numerator / denominator)).And.GreaterThan(1e9));
    }

    [Test]
    public void Debug_text_is_kept_by_line_and_processor()
    {
        Machine machine = Machines.Intel();
        (Processor bsp, Processor ap) = (machine.Bsp, machine.Processors[1]);

        Send(bsp, 0x402, "Loading ");
        Send(ap, 0x3F8, "awake\u001b[2J\r\n");
        Send(bsp, 0x80, "\u000b");
        Send(bsp, 0x402, "PEIM\r\nno end");

        Assert.That(machine.Board.ReadPort(bsp, 0x402, 1).Value, Is.EqualTo(0xE9));
        Assert.That(
            machine.DebugLines.Select(line => $"{line.Processor}: {line.Text}"),
            Is.EqualTo(new[] { "1: awake?[2J", "0: POST code 0x0b", "0: Loading PEIM", "0: no end" }));
    }

    [Test]
    public void The_serial_port_is_ready_and_does_not_print_its_divisor()
    {
        Machine machine = Machines.Intel();

        Send(machine.Bsp, 0x3FB, "\u0083");
        Send(machine.Bsp, 0x3F8, "0");
        Send(machine.Bsp, 0x3FB, "\u0003");
        Send(machine.Bsp, 0x3F8, "1\n");

        Assert.That(machine.Board.ReadPort(machine.Bsp, 0x3FD, 1).Value, Is.EqualTo(0x60));
        Assert.That(machine.DebugLines.Single().Text, Is.EqualTo("1"));
    }

    [Test]
    public void Endless_output_keeps_its_end()
    {
        Machine machine = Machines.Intel();

        for (int count = 1; count <= 10_005; count++)
        {
            Send(machine.Bsp, 0x402, $"{count}\n");
        }

        DebugLog log = machine.Board.Debug;
        Assert.That((log.Lines[0].Text, log.Lines[^1].Text, log.DroppedLines), Is.EqualTo(("6", "10005", 5)));
    }

    [Test]
    public void A_fork_has_its_own_devices_and_S3_resets_them()
    {
        Machine machine = With(new DeviceRegister(AddressSpace.Port, 0x70, 1) { Value = 5 });
        Send(machine.Bsp, 0x70, "\u0006");
        Send(machine.Bsp, 0x3FF, "\u0007");
        Send(machine.Bsp, 0x402, "before ");
        Machine fork = machine.Fork();

        Send(fork.Bsp, 0x402, "after");
        machine.ResetProcessors();

        static (ulong, ulong, string) State(Machine of) =>
            (of.Board.ReadPort(of.Bsp, 0x70, 1).Value, of.Board.ReadPort(of.Bsp, 0x3FF, 1).Value, of.DebugLines.Single().Text);
        Assert.That((State(machine), State(fork)), Is.EqualTo(((5, 0, "before "), (6, 7, "before after"))));
    }

    [Test]
    public void A_module_in_C_sharp_reaches_declared_MMIO()
    {
        Machine machine = With(
            new DeviceRegister(AddressSpace.Mmio, 0xFED0_0000, 8) { Value = 0x1122_3344_5566, Kind = RegisterKind.Constant });
        uint read = 0;

        machine.Run(async cpu =>
        {
            await cpu.WriteUInt32Async(0xFED0_0004, 0);
            read = await cpu.ReadUInt32Async(0xFED0_0004);
        });

        Assert.That(read, Is.EqualTo(0x1122));
    }

    [Test]
    public void Registers_that_cannot_exist_are_refused()
    {
        Assert.Throws<ArgumentException>(() => With(new DeviceRegister(AddressSpace.Mmio, 0x1000, 4)));
        Assert.Throws<ArgumentException>(() => With(new DeviceRegister(AddressSpace.Port, 0xFFFF, 2)));
        Assert.Throws<ArgumentException>(() => With(DeviceRegister.Pci(0, 1, 0, 4, 4), DeviceRegister.Pci(0, 1, 0, 7, 1)));
    }

    [TestCase(0xFED0_0000ul, "PB0641", "read of undeclared MMIO at 0xfed00000")]
    [TestCase(0xE00F_8048ul, "PB0643", "read of undeclared register 0x48 of PCI function 00:1f.0")]
    public void An_undeclared_register_is_named(ulong address, string code, string summary)
    {
        Machine machine = Machines.Intel();

        Finding finding =
            Assert.Throws<UndeclaredRegisterException>(() => machine.Board.ReadMmio(machine.Bsp, address, 4))!.Finding;

        Assert.That((finding.Code, finding.Summary), Is.EqualTo((code, summary)));
    }

    [TestCase(0x35u, "PB0642")]
    [TestCase(0xFEu, null)]
    [TestCase(0x830u, null)]
    [TestCase(0xC001_0020u, null)]
    public void Declaring_an_MSR_is_advised_only_where_it_helps(uint index, string? code) =>
        Assert.That(BoardFindings.ForUnknownMsr(Machines.Intel().Bsp, new Msr(index))?.Code, Is.EqualTo(code));

    [Test]
    public void A_declared_MSR_replaces_one_of_start_up()
    {
        MachineSpec spec =
            Machines.Intel().Spec with { Msrs = [new(new Msr(0xFE), "IA32_MTRRCAP", Scope.Core) { ResetValue = 2 }] };

        Assert.That(new Machine(spec).Bsp.InspectMsr(new Msr(0xFE)), Is.EqualTo(2));
    }

    [TestCase(0u)]
    [TestCase(0x8000_0000u)]
    public void Any_CPUID_leaf_latches_the_revision(uint leaf)
    {
        Machine machine = Machines.Intel();

        machine.Bsp.WriteMsr(Msr.BiosSignId, 0);
        machine.Bsp.Cpuid(leaf);

        Assert.That(machine.Bsp.ReadMsr(Msr.BiosSignId), Is.EqualTo(0xC2ul << 32));
        Assert.That(machine.Findings, Is.Empty);
    }

    private static Machine With(params DeviceRegister[] registers) => new(Machines.Intel().Spec with { Registers = registers });

    private static ulong ReadConfig(Processor cpu, uint address)
    {
        cpu.Machine.Board.WritePort(cpu, 0xCF8, 4, address);
        return cpu.Machine.Board.ReadPort(cpu, 0xCFC, 4).Value;
    }

    private static void Send(Processor cpu, ushort port, string text) =>
        Array.ForEach(Encoding.Latin1.GetBytes(text), character => cpu.Machine.Board.WritePort(cpu, port, 1, character));
}
