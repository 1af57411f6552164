using System.Text.RegularExpressions;
using Iced.Intel;
using PreBoot.Hardware;
using PreBoot.Microcode;
using static Iced.Intel.AssemblerRegisters;

namespace PreBoot.Qemu.Tests;

public class EndingTests
{
    [Test]
    public void A_hang_is_named_with_the_last_line_and_the_place()
    {
        Boot boot = Run(
            code =>
            {
                code.Print("stuck\r\n\r\n");
                code.jmp(code.Here());
            },
            new QemuOptions { Timeout = TimeSpan.FromSeconds(4) });

        Assert.That(boot.Codes, Is.EqualTo(new[] { "PB0708" }));
        Assert.That(boot.Result.Ending.Finding?.Cause, Does.StartWith("Its last line was \"stuck\". At 0x10011f: processor 0."));
    }

    [TestCase(false)]
    [TestCase(true)]
    public void A_triple_fault_is_told_from_a_reset(bool isPlain)
    {
        var options = new QemuOptions { Bridge = isPlain ? BridgeMode.Plain : BridgeMode.Traced };
        Boot fault = Run(
            code =>
            {
                code.lidt(__[TinyGuest.DataAddress + 0x100]);
                code.ud2();
            },
            options);
        Boot reset = Run(
            code =>
            {
                code.mov(al, 0xFE);
                code.@out(0x64, al);
                code.hlt();
            },
            options);

        Assert.That(fault.Result.Ending.Kind, Is.EqualTo(EndingKind.TripleFault));
        Assert.That(reset.Result.Ending, Is.EqualTo(new Ending(EndingKind.Exited)));
    }

    // As a status of QEMU's, 0x44 would look like SIGKILL, and the last two like a pass.
    [TestCase(0x07u)]
    [TestCase(0x44u)]
    [TestCase(0x80u)]
    [TestCase(0x90u)]
    public void An_exit_code_of_failure_fails_and_only_the_first_counts(uint exitCode)
    {
        Boot boot = Run(code =>
        {
            code.mov(eax, exitCode);
            code.@out(0xF4, eax);
            code.Exit(0);
            code.hlt();
        });

        Assert.That(boot.Result.Ending.Finding?.Summary, Is.EqualTo($"the guest exited with code 0x{exitCode:x}"));
    }

    [Test]
    public void An_exit_device_of_the_users_own_still_gives_the_code()
    {
        Boot boot = Run(
            code =>
            {
                code.mov(al, 7);
                code.@out(0xE8, al);
                code.hlt();
            },
            new QemuOptions { ExtraArguments = ["-device", "isa-debug-exit,iobase=0xe8"] });

        Assert.That(boot.Result.Ending.Finding?.Summary, Is.EqualTo("the guest exited with code 0x7"));
    }

    [TestCase("one\ntwo\nthree\n", "^t.o$", "one\ntwo\n", 0)]
    [TestCase("one\nlogin: ", "login:", "one\nlogin: ", 1)]
    public void Until_stops_exactly_at_a_line_or_once_a_prompt_has_stood(string output, string pattern, string log, int accesses)
    {
        Boot boot = Run(
            code =>
            {
                code.Print(output);
                code.ReadMsr(0x8b);
                code.hlt();
            },
            new QemuOptions { Until = new Regex(pattern) });

        Assert.That(boot.Result.Ending, Is.EqualTo(new Ending(EndingKind.Matched)));
        Assert.That(boot.Serial, Is.EqualTo(log));
        Assert.That(boot.Result.Accesses, Has.Count.EqualTo(accesses));
    }

    [Test]
    public void Ending_before_the_awaited_line_fails()
    {
        Boot boot = Run(code => code.Exit(0), new QemuOptions { Until = new Regex("never") });

        Assert.That(boot.Codes, Is.EqualTo(new[] { "PB0711" }));
    }

    [Test]
    public void An_unknown_guest_is_stopped_when_every_core_has_used_the_MSRs_and_it_falls_silent()
    {
        var oneCore = new Machine(new MachineSpec("small", Vendor.Intel, [new(Boot.Skylake, 0xc2, 1, 2)]));

        var boot = Boot.Of(oneCore, TinyGuest.Multiboot(code =>
        {
            code.ReadMsr(0x8b);
            code.hlt();
            code.WriteMsr(0x79, 0);
        }));

        Assert.That(boot.Result.Ending, Is.EqualTo(new Ending(EndingKind.Quiet)));
    }

    [Test]
    public void A_guest_that_cannot_load_is_not_waited_for()
    {
        var boot = Boot.Of(Boot.Intel(), TinyGuest.Multiboot(code =>
        {
            code.WriteMsr(0x1b, 0);
            code.hlt();
        }));

        Assert.That(boot.Codes, Is.EqualTo(new[] { "PB0707" }));
    }

    [Test]
    public void What_QEMU_says_when_it_fails_is_passed_on()
    {
        var exception =
            Assert.Throws<PreBootException>(() => Run(code => code.hlt(), new QemuOptions { ExtraArguments = ["-nonsense"] }));

        Assert.That(exception.Message, Does.Contain("PB0702").And.Contain("-nonsense: invalid option"));
    }

    [TestCase(0x506e3u, 128, 2, "QEMU cannot present 256 processors")]
    [TestCase(0x506e3u, 65, 3, "QEMU cannot present 195 processors")]
    [TestCase(0x1632u, 1, 1, "QEMU cannot present signature 0x00001632")]
    public void A_machine_that_QEMU_cannot_present_is_refused_by_name(uint signature, int cores, int threads, string summary)
    {
        var machine = new Machine(new MachineSpec("odd", Vendor.Intel, [new(signature, 1, cores, threads)]));

        var exception = Assert.Throws<PreBootException>(() => _ = new QemuTopology(machine));

        Assert.That(exception.Findings[0].Headline, Is.EqualTo($"odd: {summary}"));
    }

    // The WRMSR is never reached. It makes the guest one that might load.
    private static Boot Run(Action<Assembler> write, QemuOptions? options = null) => Boot.Of(
        Boot.Intel(),
        TinyGuest.Multiboot(code =>
        {
            write(code);
            code.WriteMsr(0x79, 0);
        }),
        options);
}
