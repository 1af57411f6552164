using Iced.Intel;
using PreBoot.Hardware;
using PreBoot.Microcode;
using static Iced.Intel.AssemblerRegisters;

namespace PreBoot.Qemu.Tests;

public class BridgeTests
{
    private static readonly IntelPatch Update = new SyntheticPatch(Boot.Skylake, 0xf0).ToIntel();

    [Test]
    public void Each_access_is_recorded_with_its_processor_and_address_and_the_guest_gets_the_answer()
    {
        var boot = Boot.Of(Boot.Intel(), TinyGuest.Multiboot(
            code =>
            {
                code.WriteMsr(0x79, TinyGuest.DataAddress + 48);
                code.ReadMsr(0x8b);
                code.lea(eax, __[edx - 0xf0 + 0x10]);
                code.@out(0xF4, al);
            },
            Update.Bytes.Span));

        Assert.That(boot.Result.Ending, Is.EqualTo(new Ending(EndingKind.Exited)));
        Assert.That(boot.Result.Accesses.Select(each => (each.Processor, each.Address, each.Access.Value)), Is.EqualTo(new[]
        {
            (0, TinyGuest.CodeAddress + 15ul, TinyGuest.DataAddress + 48ul),
            (0, TinyGuest.CodeAddress + 22ul, 0xf0ul << 32),
        }));
        Assert.That(boot.Revisions, Is.EqualTo(new uint[] { 0xf0, 0xf0, 0xc2, 0xc2 }));
    }

    [Test]
    public void The_engine_judges_the_patch_as_it_is_in_guest_memory_and_Intel_refuses_in_silence()
    {
        var boot = Boot.Of(Boot.Intel(), TinyGuest.Multiboot(
            code =>
            {
                code.WriteMsr(0x79, TinyGuest.DataAddress + 64);
                code.inc(__byte_ptr[TinyGuest.DataAddress + 500]);
                code.WriteMsr(0x79, TinyGuest.DataAddress + 48);
                code.Exit(0);
            },
            Update.Bytes.Span));

        Assert.That(
            boot.Machine.Loads.Select(load => load.Result), Is.EqualTo(new[] { LoadResult.NotAPatch, LoadResult.BadChecksum }));
        Assert.That(boot.Result.Ending.Kind, Is.EqualTo(EndingKind.Exited));
        Assert.That(boot.Revisions, Is.All.EqualTo(0xc2));
    }

    [Test]
    public void A_helper_that_serves_all_MSRs_is_answered_for_the_microcode_ones_only()
    {
        var boot = Boot.Of(Boot.Intel(), TinyGuest.Multiboot(code =>
        {
            Label helper = code.CreateLabel();
            code.mov(esp, 0x8000);
            code.mov(ecx, 0x17);
            code.call(helper);

            // QEMU's own APIC base has the BSP flag in bit 8, and "enabled" in bit 11.
            code.mov(ecx, 0x1b);
            code.call(helper);
            code.lea(eax, __[eax + 0x700]);
            code.mov(al, ah);
            code.@out(0xF4, al);
            code.WriteMsr(0x79, 0);
            code.Label(ref helper);
            code.rdmsr();
            code.ret();
        }));

        Assert.That(boot.Result.Accesses.Select(access => access.Access.Value), Is.EqualTo(new[] { 1ul << 50 }));
        Assert.That(boot.Result.Ending, Is.EqualTo(new Ending(EndingKind.Exited)));
    }

    [Test]
    public void Reading_the_platform_id_on_AMD_faults()
    {
        var boot = Boot.Of(Boot.Amd(0x0a0011db), TinyGuest.Multiboot(code =>
        {
            code.lidt(__[TinyGuest.DataAddress + 0x100]);
            code.ReadMsr(0x17);
            code.Exit(0);
            code.WriteMsr(0xC0010020, 0);
        }));

        Assert.That(boot.Codes, Is.EqualTo(new[] { "PB0606", "PB0709" }));
        Assert.That(boot.Result.Ending.Finding?.Cause, Does.Contain("Processor 0 had just got #GP from MSR 0x17 at 0x10010c"));
    }

    [Test]
    public void Processors_that_stop_at_the_same_time_lose_and_repeat_nothing()
    {
        const int Rounds = 100, Counter = 0x7000, Trampoline = 0x10000;
        byte[] ap = TinyGuest.Assemble(16, 0, code =>
        {
            code.mov(si, Rounds);
            Label again = code.Here();
            code.ReadMsr(0x8b);
            code.@lock.add(__dword_ptr[Counter], edx);
            code.dec(si);
            code.jnz(again);
            code.hlt();
        });

        byte[] bsp = TinyGuest.Multiboot(
            code =>
            {
                code.mov(__dword_ptr[Counter], 0);
                code.mov(esi, TinyGuest.DataAddress);
                code.mov(edi, Trampoline);
                code.mov(ecx, ap.Length);
                code.rep.movsb();
                code.mov(__dword_ptr[0xFEE00300], 0xC4500);
                code.mov(__dword_ptr[0xFEE00300], 0xC4600 | (Trampoline >> 12));
                Label wait = code.Here();
                code.pause();
                code.cmp(__dword_ptr[Counter], 3 * Rounds * 0xc2);
                code.jne(wait);
                code.Exit(0);
                code.WriteMsr(0x79, 0);
            },
            ap);

        var boot = Boot.Of(Boot.Intel(), new WithCopy(new ElfKernel(bsp, "guest"), new CodeRegion(Trampoline, ap, 16)));

        Assert.That(boot.Result.Ending, Is.EqualTo(new Ending(EndingKind.Exited)));
        Assert.That(boot.Result.Accesses.CountBy(access => access.Processor),
            Is.EquivalentTo(new Dictionary<int, int> { [1] = Rounds, [2] = Rounds, [3] = Rounds }));
    }

    [TestCase(null, TestName = "Raw_firmware_loads_from_the_reset_vector_in_real_mode")]
    [TestCase(0x20000u, TestName = "Raw_firmware_loads_from_a_copy_of_itself_at_a_given_address")]
    public void Raw_firmware_loads(uint? copyAddress)
    {
        const int Size = 0x1000, Start = 0x10000 - Size;
        byte[] loader = TinyGuest.Assemble(16, 0, code =>
        {
            code.WriteMsr(0x79, 0xFFFF0000 + Start + 48);
            code.Exit(0x10);
        });
        byte[] copier = TinyGuest.Assemble(16, 0, code =>
        {
            code.mov(ax, 0x2000);
            code.mov(es, ax);
            code.mov(ax, 0xF000);
            code.mov(ds, ax);
            code.mov(si, Start);
            code.mov(di, 0);
            code.mov(cx, Size);
            code.rep.movsb();
            code.AddInstruction(Instruction.CreateBranch(Code.Jmp_ptr1616, 0x2000, 0x800));
        });
        byte[] flash = new byte[Size];
        Update.Bytes.CopyTo(flash);
        loader.CopyTo(flash, 0x800);
        copier.CopyTo(flash, 0x900);
        TinyGuest.Assemble(16, 0xFFF0, code => code.jmp(Start + (copyAddress is null ? 0x800ul : 0x900))).CopyTo(
            flash, Size - 16);

        var boot = Boot.Of(Boot.Intel(), new FirmwareGuest("bios.bin", flash, copyAddress, bitness: 16));

        Assert.That(boot.Result.Ending, Is.EqualTo(new Ending(EndingKind.Exited)));
        Assert.That(boot.Machine.Bsp.Revision, Is.EqualTo(0xf0));
    }

    private sealed class WithCopy(ElfKernel kernel, CodeRegion copy) : ElfGuest("guest", kernel)
    {
        protected override IReadOnlyList<CodeRegion> ReadCode() => [.. base.ReadCode(), copy];
    }
}
