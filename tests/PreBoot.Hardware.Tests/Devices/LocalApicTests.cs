namespace PreBoot.Hardware.Tests;

// Offsets, encodings and reset values are those of Intel's SDM, volume 3A, chapter 11.
public class LocalApicTests
{
    private const ulong Page = 0xFEE0_0000;
    private const uint InitOthers = 0xC4500;
    private const uint StartOthers = 0xC4600;

    private static readonly Msr Command = new(0x830);

    [Test]
    public void Only_the_first_SIPI_after_an_INIT_starts_an_AP()
    {
        (Machine machine, List<string> heard) = Listening(Machines.Intel(cores: 1));

        Array.ForEach([InitOthers, StartOthers | 0x9F, StartOthers | 0x9F], command => Write(machine.Bsp, 0x300, command));
        Array.ForEach(
            [0x8_8500u, StartOthers | 0x11, InitOthers, StartOthers | 0x22], command => Write(machine.Bsp, 0x300, command));

        Assert.That(heard, Is.EqualTo(new[] { "INIT 1", "SIPI 1 9f", "INIT 1", "SIPI 1 22" }));
    }

    [TestCase(0x0_4500u, 2, "2")]
    [TestCase(0x0_4500u, 9, "")]
    [TestCase(0x0_4500u, 0xFF, "0 1 2 3")]
    [TestCase(0x4_4500u, 2, "0")]
    [TestCase(0x8_4500u, 2, "0 1 2 3")]
    [TestCase(0xC_4500u, 2, "1 2 3")]
    [TestCase(0x0_4D00u, 0b1010, "1 3")]
    public void An_IPI_reaches_its_destination(uint command, int destination, string targets)
    {
        (Machine machine, List<string> heard) = Listening(Machines.Intel());
        machine.Processors.ToList().ForEach(cpu => Write(cpu, 0xD0, 1u << (24 + cpu.Number)));

        Write(machine.Bsp, 0x310, (uint)destination << 24);
        Write(machine.Bsp, 0x300, command);

        Assert.That(string.Join(' ', heard.Select(line => line[5..])), Is.EqualTo(targets));
    }

    [Test]
    public void Above_255_processors_only_x2APIC_mode_tells_them_apart()
    {
        (Machine machine, List<string> heard) = Listening(Machines.Intel(cores: 150));
        Processor last = machine.Processors[299];

        Write(machine.Bsp, 0x310, 43 << 24);
        Write(machine.Bsp, 0x300, 0x4500);
        ulong shortId = Read(last, 0x20);
        machine.Processors.ToList().ForEach(EnterX2Apic);
        machine.Bsp.WriteMsr(Command, (299ul << 32) | 0x4500);

        Assert.That(heard, Is.EqualTo(new[] { "INIT 43", "INIT 299", "INIT 299" }));
        Assert.That(
            (shortId, last.ReadMsr(new Msr(0x802)), last.ReadMsr(new Msr(0x80D))), Is.EqualTo((43 << 24, 299, 0x12_0800)));
    }

    [TestCase(0x800ul, 0xC00ul, true)]
    [TestCase(0xC00ul, 0x000ul, true)]
    [TestCase(0xC00ul, 0x800ul, false)]
    [TestCase(0x000ul, 0xC00ul, false)]
    [TestCase(0x800ul, 0x400ul, false)]
    [TestCase(0x800ul, 0x801ul, false)]
    public void The_mode_changes_only_as_the_manual_allows(ulong from, ulong to, bool isTaken)
    {
        Processor ap = Machines.Intel().Processors[1];
        ap.WriteMsr(Msr.ApicBase, Page | from);

        Assert.That(ap.Machine.Msrs.Write(ap, Msr.ApicBase, Page | to), Is.EqualTo(isTaken));
        Assert.That(ap.InspectMsr(Msr.ApicBase), Is.EqualTo(Page | (isTaken ? to : from)));
    }

    [Test]
    public void Each_mode_hides_the_registers_of_the_other()
    {
        Processor cpu = Machines.Intel().Bsp;
        Assert.That(cpu.InspectMsr(new Msr(0x802)), Is.Null);

        EnterX2Apic(cpu);

        Assert.Throws<UndeclaredRegisterException>(() => Read(cpu, 0x20));
        Assert.Throws<GeneralProtectionException>(() => cpu.WriteMsr(new Msr(0x802), 1));
        Assert.That(cpu.InspectMsr(new Msr(0x831)), Is.Null);
    }

    [Test]
    public void The_vector_table_stays_masked_until_software_enables_the_APIC()
    {
        Processor cpu = Machines.Intel().Bsp;

        Write(cpu, 0x350, 0x700);
        ulong before = Read(cpu, 0x350);
        Write(cpu, 0xF0, 0x10F);
        Write(cpu, 0x350, 0x700);

        Assert.That((before, Read(cpu, 0x350)), Is.EqualTo((0x1_0700, 0x700)));
    }

    // In 1 ms the crystal of 24 MHz ticks 24,000 times.
    [TestCase(0b1011u, 0u, 100_000u, 76_000u)]
    [TestCase(0b0000u, 0u, 100_000u, 88_000u)]
    [TestCase(0b1000u, 0u, 100_000u, 99_250u)]
    [TestCase(0b1011u, 0u, 10_000u, 0u)]
    [TestCase(0b1011u, 0x2_0000u, 10_000u, 6_000u)]
    public void The_timer_counts_down(uint divide, uint entry, uint initial, uint expected)
    {
        Machine machine = Machines.Intel();
        Write(machine.Bsp, 0x3E0, divide);
        Write(machine.Bsp, 0x320, entry);
        Write(machine.Bsp, 0x380, initial);

        machine.Run(cpu => cpu.DelayAsync(TimeSpan.FromMilliseconds(1)));

        Assert.That(machine.Board.ReadMmio(machine.Bsp, Page + 0x390, 4), Is.EqualTo(new DeviceValue(expected, IsClock: true)));
    }

    [Test]
    public void INIT_keeps_the_mode_and_the_MTRRs_and_S3_keeps_nothing()
    {
        Machine machine = Machines.Intel();
        Processor ap = machine.Processors[1];
        Msr[] msrs = [Msr.ApicBase, new(0x2FF), new(0xC000_0080), new(0x80F)];
        EnterX2Apic(ap);
        ap.WriteMsr(msrs[1], 0xC06);
        ap.WriteMsr(msrs[2], 0x100);
        ap.WriteMsr(msrs[3], 0x1FF);
        Processor forked = machine.Fork().Processors[1];

        Write(machine.Bsp, 0x300, InitOthers);
        Assert.That(msrs.Select(ap.InspectMsr), Is.EqualTo(new ulong[] { Page | 0xC00, 0xC06, 0, 0xFF }));

        machine.ResetProcessors();
        Assert.That(msrs.Select(ap.InspectMsr), Is.EqualTo(new ulong?[] { Page | 0x800, 0, 0, null }));
        Assert.That(msrs.Select(forked.InspectMsr), Is.EqualTo(new ulong[] { Page | 0xC00, 0xC06, 0x100, 0x1FF }));
    }

    [Test]
    public void The_BSP_flag_hands_the_role_over()
    {
        Machine machine = Machines.Intel();

        machine.Bsp.WriteMsr(Msr.ApicBase, Page | 0x800);
        machine.Processors[2].WriteMsr(Msr.ApicBase, Page | 0x900);

        Assert.That(machine.Bsp.Number, Is.EqualTo(2));
        Assert.That(machine.Processors.Select(cpu => (cpu.InspectMsr(Msr.ApicBase) >> 8) & 1), Is.EqualTo(new[] { 0, 0, 1, 0 }));
    }

    private static void EnterX2Apic(Processor cpu) => cpu.WriteMsr(Msr.ApicBase, cpu.ReadMsr(Msr.ApicBase) | 0x400);

    private static ulong Read(Processor cpu, uint offset) => cpu.Machine.Board.ReadMmio(cpu, Page + offset, 4).Value;

    private static void Write(Processor cpu, uint offset, uint value) =>
        cpu.Machine.Board.WriteMmio(cpu, Page + offset, 4, value);

    private static (Machine, List<string>) Listening(Machine machine)
    {
        var listener = new Listener();
        machine.Board.Listener = listener;
        return (machine, listener.Heard);
    }

    private sealed class Listener : IInterruptListener
    {
        public List<string> Heard { get; } = [];

        public void Init(Processor sender, Processor target) => Heard.Add($"INIT {target.Number}");

        public void Startup(Processor sender, Processor target, byte vector) => Heard.Add($"SIPI {target.Number} {vector:x2}");

        public void Interrupt(Processor sender, Processor target, DeliveryMode mode, byte vector) =>
            Heard.Add($"{mode} {target.Number}");
    }
}
