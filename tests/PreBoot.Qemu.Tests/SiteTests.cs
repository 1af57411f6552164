using CsCheck;
using Iced.Intel;
using PreBoot.Microcode;
using static Iced.Intel.AssemblerRegisters;

namespace PreBoot.Qemu.Tests;

public class SiteTests
{
    private const ulong Text = 0xFFFF_FFFF_8100_0000;
    private const ulong Helper = Text + 0x10000;
    private const ulong Table = Text + 0x20000;

    private static readonly CodeRegion[] Library =
    [
        Region(Helper, code =>
        {
            code.mov(ecx, edi);
            code.wrmsr();
            code.ret();
        }),
        new(Table, BitConverter.GetBytes(Helper), 64, IsExecutable: false),
    ];

    [Test]
    public void The_tracer_follows_a_number_through_a_copy_a_call_and_a_branch()
    {
        MsrSites sites = Trace(code =>
        {
            Label load = code.CreateLabel();
            code.mov(r12d, 0x79);
            code.call(Text + 0x8000);
            code.jz(load);
            code.rdmsr();
            code.ret();
            code.Label(ref load);
            code.mov(ecx, r12d);
            code.wrmsr();
        });

        Assert.That(sites.Breakpoints, Is.EquivalentTo(new[] { Text + 19 }));
        Assert.That(sites.MayLoad);
    }

    [Test]
    public void The_tracer_drops_a_number_that_is_overwritten_but_not_one_that_only_may_be()
    {
        MsrSites sites = Trace(code =>
        {
            code.mov(ecx, 0x79);
            code.cpuid();
            code.wrmsr();
            code.mov(ecx, 0x17);
            code.cmovz(ecx, ebx);
            code.rdmsr();
        });

        Assert.That(sites.Breakpoints, Is.EquivalentTo(new[] { Text + 17 }));
        Assert.That(sites.MayLoad, Is.False);
    }

    [TestCase("call")]
    [TestCase("tail call")]
    [TestCase("table")]
    public void The_tracer_stops_at_the_call_to_a_shared_helper_and_not_inside_it(string how)
    {
        MsrSites sites = Trace(code =>
        {
            code.mov(edi, 0x79);
            code.AddInstruction(how switch
            {
                "call" => Instruction.CreateBranch(Code.Call_rel32_64, Helper),
                "tail call" => Instruction.CreateBranch(Code.Jmp_rel32_64, Helper),
                _ => Instruction.Create(Code.Call_rm64, new MemoryOperand(Register.RIP, unchecked((long)Table))),
            });
            code.mov(edi, 0x1b);
            code.call(Helper);
        });

        Assert.That(sites.Breakpoints, Is.EquivalentTo(new[] { Text + 5 }));
        Assert.That(sites.Leads, Is.EquivalentTo(sites.Breakpoints));
    }

    [Test]
    public void An_access_in_a_straight_line_after_another_is_stepped_to_but_one_after_a_branch_is_not()
    {
        MsrSites sites = Trace(code =>
        {
            code.mov(ecx, 0x8b);
            code.wrmsr();
            code.rdmsr();
            code.jz(Text);
            code.rdmsr();
        });

        Assert.That(sites.Breakpoints, Is.EquivalentTo(new[] { Text + 5, Text + 11 }));
        Assert.That(sites.Leads, Is.EquivalentTo(new[] { Text + 5 }));
    }

    [TestCase(Vendor.Intel, new[] { 15, 24 })]
    [TestCase(Vendor.Amd, new[] { 24, 0x105 })]
    public void Of_the_two_ways_to_read_the_revision_the_other_vendors_is_left_out(Vendor vendor, int[] offsets)
    {
        CodeRegion intel = Region(Text, code =>
        {
            code.WriteMsr(0x8b, 0);
            code.cpuid();
            code.ReadMsr(0x8b);
        });

        MsrSites sites = TracedSites.Find([intel, Region(Text + 0x100, code => code.ReadMsr(0x8b))], vendor);

        Assert.That(sites.Breakpoints, Is.EquivalentTo(offsets.Select(offset => Text + (ulong)offset)));
    }

    [Test]
    public void The_sweep_leaves_out_only_what_is_plainly_another_MSR()
    {
        MsrSites sites = SiteSweep.Find(
            [
                Region(Text, code =>
                {
                    code.ReadMsr(0x1b);
                    code.inc(ecx);
                    code.rdmsr();
                    code.mov(ecx, 0x1b);
                    Label joined = code.Here();
                    code.rdmsr();
                    code.ReadMsr(0x8b);
                    code.jmp(joined);
                }),
            ],
            Vendor.Intel);

        Assert.That(sites.Breakpoints, Is.EquivalentTo(new[] { Text + 9, Text + 16, Text + 23 }));
        Assert.That(sites.MayLoad, Is.False);
    }

    [Test]
    public void The_sweep_finds_an_access_in_code_of_another_mode()
    {
        byte[] realMode = TinyGuest.Assemble(16, 0, code =>
        {
            code.mov(ax, 1);
            code.wrmsr();
        });

        Assert.That(SiteSweep.Find([new(0x1000, realMode, 32)], Vendor.Intel).Breakpoints, Is.EquivalentTo(new[] { 0x1003ul }));
    }

    [Test]
    public void Any_bytes_anywhere_give_sites_inside_the_region()
    {
        Gen<byte[]> piece = Gen.OneOf(
            Gen.Byte.Array[1, 6],
            Gen.OneOfConst<byte[]>(
                [0x0F, 0x30], [0x0F, 0x32], [0xB9, 0x79, 0, 0, 0], [0xBF, 0x8B, 0, 0, 0], [0xE8, 0xF0, 0xFF, 0xFF, 0xFF]));
        Gen.Select(piece.Array[0, 60], Gen.OneOfConst(16, 32, 64), Gen.OneOfConst(0ul, 0xFFFF_FFF0, ulong.MaxValue - 20)).Holds(
            sample =>
            {
                CodeRegion[] code = [new(sample.Item3, sample.Item1.SelectMany(bytes => bytes).ToArray(), sample.Item2)];
                return TracedSites.Find(code, Vendor.Intel).Breakpoints
                    .Concat(SiteSweep.Find(code, Vendor.Intel).Breakpoints).All(
                    code[0].Contains);
            },
            cases: 2000);
    }

    [Test]
    public void In_firmware_a_number_is_followed_over_the_stack()
    {
        const ulong Helper = 0x2000;
        var helper = new CodeRegion(Helper, TinyGuest.Assemble(32, Helper, code =>
        {
            code.push(ebp);
            code.mov(ebp, esp);
            code.mov(ecx, __[ebp + 8]);
            code.wrmsr();
            code.pop(ebp);
            code.ret();
        }), 32);
        var callers = new CodeRegion(0x1000, TinyGuest.Assemble(32, 0x1000, code =>
        {
            code.push(0x79);
            code.call(Helper);
            code.push(0x1b);
            code.call(Helper);
            code.mov(__dword_ptr[esp], 0x79);
            code.call(Helper);
            code.ret();
            code.push(0x17);
            code.pop(ecx);
            code.rdmsr();
            code.ret();
        }), 32);

        MsrSites sites = TracedSites.Find([callers, helper], Vendor.Intel, followsStack: true);

        Assert.That(sites.Breakpoints, Is.EquivalentTo(new ulong[] { 0x1002, 0x1015, 0x101e }));
        Assert.That(sites.MayLoad);
        Assert.That(TracedSites.Find([callers, helper], Vendor.Intel).Breakpoints, Is.Empty);
    }

    private static CodeRegion Region(ulong address, Action<Assembler> write) =>
        new(address, TinyGuest.Assemble(64, address, write), 64);

    private static MsrSites Trace(Action<Assembler> write) => TracedSites.Find([Region(Text, write), .. Library], Vendor.Intel);
}
