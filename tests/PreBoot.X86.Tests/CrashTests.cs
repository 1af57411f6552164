using Iced.Intel;
using PreBoot.Hardware;
using static Iced.Intel.AssemblerRegisters;

namespace PreBoot.X86.Tests;

public class CrashTests
{
    // 64-bit code.
    [TestCase("d9e8", "PB0616", "lacks this FLD1")]
    [TestCase("c5f877", "PB0616", "lacks this VZEROUPPER")]
    [TestCase("31c9 f7f1", "PB0617", "#DE")]
    [TestCase("ba00000080 31c0 83c9ff f7f9", "PB0617", "does not fit")]
    [TestCase("cc", "PB0617", "#BP")]
    [TestCase("0f0b", "PB0617", "#UD")]
    [TestCase("06", "PB0617", "no instruction")]
    [TestCase("0f280424", "PB0617", "not aligned")]
    [TestCase("b850000000 8ed8", "PB0617", "selector 0x50")]
    [TestCase("b917000000 0f30", "PB0617", "to MSR 0x17")]
    [TestCase("31c0 894010", "PB0618", "0x10")]
    [TestCase("b800000040 8900", "PB0619", "0x40000000")]
    [TestCase("4883c8ff 8800", "PB0619", "0xffffffffffffffff")]
    [TestCase("b8f0ffffff 8900", "PB0620", "0xfffffff0")]
    [TestCase("4883c8ff 8b00", "PB0621", "0xffffffffffffffff")]
    [TestCase("31c0 ffd0", "PB0622", "jump to 0x0,")]
    [TestCase("e900080000", "PB0622", "nothing but 0x00")]
    [TestCase("e8fbffffff", "PB0623", "The stack has 32 KiB")]
    [TestCase("ebfe", "PB0627", "dead loop")]
    [TestCase("6a00 f390 833c2400 74f8", "PB0627", "dead loop")]
    [TestCase("fa f4", "PB0627", "halted")]
    [TestCase("0f31 ebfc", "PB0628", "waits without end")]
    [TestCase("e433", "PB0640", "0x33")]
    [TestCase("b934120000 0f32", "PB0642", "0x1234")]
    public void Code_that_goes_wrong_ends_in_one_finding_with_its_place(string bytes, string code, string words)
    {
        var rig = new Rig(64);

        uint? result = rig.Run(asm => asm.db(Rig.Bytes(bytes)));

        Assert.That(result, Is.Null);
        Assert.That(rig.Codes, Is.EqualTo([code]));
        Assert.That(rig.Machine.Findings[0].Message, Does.Contain(words).And.Match(@"At Test\+0x\w+ \(TestMain\+0x\w+\)"));
    }

    [Test]
    public void Code_that_runs_for_ever_meets_the_limit()
    {
        var rig = new Rig();

        rig.Run(asm => Rig.Loop(asm, again =>
        {
            asm.inc(ebx);
            asm.mov(edi, rig.Data);
            asm.mov(ecx, 0x4000);
            asm.rep.stosb();
            asm.jmp(again);
        }));

        Assert.That(rig.Codes, Is.EqualTo(["PB0628"]));
        Assert.That(rig.Machine.Findings[0].Cause, Does.Contain("51,000,000 instructions"));
    }

    [Test]
    public void An_overrun_names_the_allocation_that_it_left()
    {
        var rig = new Rig();

        rig.Run(asm =>
        {
            asm.mov(edi, (uint)rig.Allocate(0x1000, "table").Address);
            asm.or(ecx, -1);
            asm.rep.stosd();
        });

        Assert.That(rig.Codes, Is.EqualTo(["PB0619"]));
        Assert.That(rig.Machine.Findings[0].Cause, Does.Contain("just past the end of the 4 KiB").And.Contain("(table)"));
    }

    [Test]
    public void Memory_that_was_freed_is_stale_though_it_was_used_before()
    {
        var rig = new Rig();
        ulong write = rig.Add("Writer", asm => asm.mov(__[rig.Data], esp));
        Rig.Run(rig.Machine, write);

        rig.Machine.Memory.Free(rig.Data);
        Rig.Run(rig.Machine, write);

        Assert.That(rig.Codes, Is.EqualTo(["PB0602"]));
        Assert.That(rig.Machine.Findings[0].Cause, Does.Contain("At Writer+0x0"));
    }

    [Test]
    public void A_watchpoint_answers_machine_code_too()
    {
        var rig = new Rig();
        rig.Machine.Inject(new Watchpoint(rig.Data, 1) { Returns = new byte[] { 42 } });

        Assert.That(rig.Run(asm => asm.mov(eax, __[rig.Data])), Is.EqualTo(42));
        Assert.That(rig.Codes, Is.EqualTo(["PB0614"]));
    }

    [Test]
    public void An_NMI_is_refused()
    {
        var rig = new Rig(processors: 2);

        rig.Run(asm => Rig.SendIpi(asm, 0x4400));

        Assert.That(rig.Codes, Is.EqualTo(["PB0629"]));
    }

    [TestCase(Rig.ApStackSize - 0x100, false)]
    [TestCase(Rig.ApStackSize + 0x400, true)]
    public void An_APs_stack_ends_where_the_next_begins(int frame, bool overflows)
    {
        var rig = new Rig(processors: 3);
        ulong deep = rig.Add("Deep", asm =>
        {
            Rig.Delay(asm, 10);
            asm.sub(esp, frame);
            asm.mov(__[esp], eax);
            asm.add(esp, frame);
        });

        rig.Run(asm =>
        {
            rig.StartAps(asm, deep);
            Rig.Delay(asm, 100);
        });

        string[] expected = overflows ? ["PB0623", "PB0623"] : [];
        Assert.That(rig.Codes, Is.EqualTo(expected));
    }

    [Test]
    public void An_overflow_is_found_whichever_AP_starts_first([Range(0, 19)] int seed)
    {
        var rig = new Rig(processors: 3, seed: (ulong)seed);
        ulong deep = rig.Add("Deep", asm =>
        {
            // Only the AP with the upper stack goes deep, so that it stays within the allocation.
            asm.mov(ebp, esp);
            asm.mov(eax, esp);
            asm.sub(eax, rig.ApStacks);
            asm.and(eax, Rig.ApStackSize);
            asm.lea(eax, __[eax + eax * 2]);
            asm.shr(eax, 1);
            asm.sub(esp, eax);
            asm.push(eax);
            asm.mov(esp, ebp);
        });

        rig.Run(asm => rig.StartAps(asm, deep));

        Assert.That(rig.Codes, Is.EqualTo(["PB0623"]));
    }

    [TestCase("CpuDeadLoop", "PB0627")]
    [TestCase("WaitForWork", "")]
    public void A_loop_that_polls_a_global_is_dead_if_it_is_EDK_IIs(string function, string codes)
    {
        var rig = new Rig(processors: 2);
        ulong loop = rig.Add("Loop", asm => Rig.WaitFor(asm, rig.Data, 1));
        rig.Interpreter.Code.Add(new CodeModule("Named", loop, 0x100) { FindFunction = offset => (function, offset) });

        rig.Run(asm => rig.StartAps(asm, loop));

        Assert.That(string.Join(' ', rig.Codes), Is.EqualTo(codes));
    }

    [Test]
    public void A_dead_loop_on_an_AP_is_an_error_though_nobody_waits_for_it()
    {
        var rig = new Rig(processors: 3);
        ulong dead = rig.Add("Dead", asm => Rig.Loop(asm, (Label again) => asm.jmp(again)));

        rig.Run(asm => rig.StartAps(asm, dead));

        Assert.That(rig.Codes, Is.EqualTo(["PB0627"]));
        Assert.That(rig.Machine.Findings[0].Processors, Is.EqualTo([1, 2]));
    }
}
