using Iced.Intel;
using PreBoot.Microcode;
using static Iced.Intel.AssemblerRegisters;

namespace PreBoot.X86.Tests;

public class RaceTests
{
    private const int Seeds = 60;

    [Test]
    public void An_increment_without_a_lock_races_under_every_seed()
    {
        List<Finding> findings = Explore((asm, data) => asm.inc(__dword_ptr[data]));

        Assert.That(findings.Select(finding => finding.Code), Has.Exactly(Seeds).Items.And.All.EqualTo("PB0625"));
        Assert.That(findings[0].Processors, Is.EqualTo([1, 2]));
        Assert.That(findings[0].Cause, Does.Match(@"Processor \d wrote it at Ap\+0x0 .*Processor \d wrote it at Ap\+0x0 .*lost"));
    }

    [Test]
    public void An_update_through_a_register_races_under_some_seeds()
    {
        List<Finding> findings = Explore((asm, data) =>
        {
            asm.mov(eax, __[data]);
            asm.inc(eax);
            asm.mov(__[data], eax);
        });

        Assert.That(findings.Select(finding => finding.Code), Is.Not.Empty.And.All.EqualTo("PB0625"));
    }

    [Test]
    public void A_scratch_variable_that_APs_share_races() =>
        Assert.That(
            Explore((asm, data) => asm.mov(__[data], esp)).Select(finding => finding.Code).Distinct(), Is.EqualTo(["PB0625"]));

    [Test]
    public void A_flag_that_all_set_to_one_value_does_not_race() =>
        Assert.That(Explore((asm, data) => asm.mov(__dword_ptr[data], 1)), Is.Empty);

    [Test]
    public void Neighbouring_bytes_do_not_race()
    {
        List<Finding> findings = Explore((asm, data) =>
        {
            asm.mov(eax, 1);
            asm.@lock.xadd(__dword_ptr[data + 8], eax);
            asm.inc(__byte_ptr[eax + data]);
        });

        Assert.That(findings, Is.Empty);
    }

    [Test]
    public void An_increment_under_a_spin_lock_does_not_race()
    {
        List<Finding> findings = Explore((asm, data) =>
        {
            Rig.Loop(asm, again =>
            {
                asm.mov(eax, 1);
                asm.xchg(__[data + 8], eax);
                asm.test(eax, eax);
                asm.jnz(again);
            });
            asm.inc(__dword_ptr[data]);
            asm.mov(__dword_ptr[data + 8], 0);
        });

        Assert.That(findings, Is.Empty);
    }

    [Test]
    public void A_compare_and_exchange_is_a_lock_only_with_its_prefix([Values] bool hasPrefix)
    {
        List<Finding> findings = Explore((asm, data) =>
        {
            asm.mov(ecx, 1);
            Rig.Loop(asm, again =>
            {
                asm.xor(eax, eax);
                (hasPrefix ? asm.@lock : asm).cmpxchg(__[data], ecx);
                asm.jnz(again);
            });
            asm.mov(__dword_ptr[data], 0);
        });

        Assert.That(findings.Select(finding => finding.Code), hasPrefix ? Is.Empty : Is.Not.Empty.And.All.EqualTo("PB0625"));
    }

    [Test]
    public void Too_much_shared_memory_is_said_to_be_unchecked()
    {
        var rig = new Rig(processors: 2);
        ulong clear = rig.Add("Clear", asm =>
        {
            asm.mov(edi, (uint)rig.Allocate(17 << 20, "buffer").Address);
            asm.mov(ecx, 17 << 20);
            asm.xor(eax, eax);
            asm.rep.stosb();
            asm.@lock.inc(__dword_ptr[rig.Data]);
        });

        rig.Run(asm =>
        {
            rig.StartAps(asm, clear);
            Rig.WaitFor(asm, rig.Data, 1);
        });

        Assert.That(rig.Codes, Is.EqualTo(["PB0626"]));
    }

    [Test]
    public void An_AP_that_writes_after_its_report_can_be_cut_off()
    {
        List<string> summaries =
            [.. Enumerable.Range(0, Seeds).Select(seed => ReportAndSave(seed, reportsFirst: true).Single().Summary)];

        Assert.That(summaries, Has.Some.StartsWith("INIT cut off").And.Some.StartsWith("INIT can cut off"));
    }

    [Test]
    public void A_delay_before_the_INIT_does_not_hide_that()
    {
        Finding finding = ReportAndSave(seed: 0, reportsFirst: true, delay: 200).Single();

        Assert.That(finding.Code, Is.EqualTo("PB0624"));
        Assert.That(finding.Cause, Does.Match(@"2 writes more, the first at Ap\+0x7 .*processor 0 sent the INIT at Test\+"));
    }

    [Test]
    public void An_AP_that_reports_last_cannot() =>
        Assert.That(Enumerable.Range(0, Seeds).SelectMany(seed => ReportAndSave(seed, reportsFirst: false)), Is.Empty);

    private static IReadOnlyList<Finding> ReportAndSave(int seed, bool reportsFirst, int delay = 0)
    {
        var rig = new Rig(processors: 2, seed: (ulong)seed);
        ulong ap = rig.Add("Ap", asm =>
        {
            Action report = () => asm.@lock.inc(__dword_ptr[rig.Data]);
            (reportsFirst ? report : null)?.Invoke();
            asm.mov(__dword_ptr[rig.Data + 8], 1);
            asm.mov(__dword_ptr[rig.Data + 12], 2);
            (reportsFirst ? null : report)?.Invoke();
        });
        rig.Run(asm =>
        {
            rig.StartAps(asm, ap);
            Rig.WaitFor(asm, rig.Data, 1);
            if (delay > 0)
            {
                Rig.Delay(asm, delay);
            }

            Rig.SendInit(asm);
        });
        return rig.Machine.Findings;
    }

    /// <summary>The findings of all seeds, when two APs do something and then report.</summary>
    private static List<Finding> Explore(Action<Assembler, uint> work) =>
    [
        .. Enumerable.Range(0, Seeds).SelectMany(seed =>
        {
            var rig = new Rig(processors: 3, seed: (ulong)seed);
            ulong ap = rig.Add("Ap", asm =>
            {
                work(asm, rig.Data);
                asm.@lock.inc(__dword_ptr[rig.Data + 64]);
            });
            rig.Run(asm =>
            {
                rig.StartAps(asm, ap);
                Rig.WaitFor(asm, rig.Data + 64, 2);
            });
            return rig.Machine.Findings;
        }),
    ];
}
