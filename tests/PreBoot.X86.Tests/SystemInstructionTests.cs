using Iced.Intel;
using static Iced.Intel.AssemblerRegisters;

namespace PreBoot.X86.Tests;

/// <summary>What the host's processor cannot be asked, since it needs ring 0 or another mode. The SDM is the oracle.</summary>
public class SystemInstructionTests
{
    // 32-bit code, and what it leaves in EAX.
    [TestCase("b807000000 60 31c0 61", 7u, TestName = "POPAD undoes PUSHAD")]
    [TestCase("89e0 60 2b44240c 83c420", 0u, TestName = "PUSHAD pushes ESP as it was")]
    [TestCase("89e1 c8100000 89c8 29e0 c9", 0x14u, TestName = "ENTER makes a frame")]
    [TestCase("31c0 b903000100 40 67e2fc", 3u, TestName = "LOOP counts CX under an address-size prefix")]
    [TestCase("8cc8", 0x08u, TestName = "MOV reads a selector")]
    [TestCase("6a08 e805000000 83c001 eb06 b829000000 cb", null, TestName = "RETF through a bad GDT raises an exception")]
    [TestCase("0f21f8", 0x400u, TestName = "DR7 has bit 10 set")]
    [TestCase("b834120000 0f23c0 31c0 0f21c0", 0x1234u, TestName = "DR0 keeps its value")]
    [TestCase("0f01e0 83e001", 1u, TestName = "SMSW shows protected mode")]
    [TestCase("31c0 0f01f0 0f20c0 83e00f", 1u, TestName = "LMSW cannot leave protected mode")]
    [TestCase("b828000000 0f00d8 31c0 0f00c8", 0x28u, TestName = "STR undoes LTR")]
    [TestCase("9c 58 0d00002000 50 9d 9c 58 2500002000", 0x200000u, TestName = "The ID flag can be set")]
    [TestCase("6a00 dbe3 d93c24 58", 0x37Fu, TestName = "FNINIT sets the control word")]
    public void Instructions_do_what_the_manual_says(string bytes, uint? expected) =>
        Assert.That(new Rig().Run(asm => asm.db(Rig.Bytes(bytes))), Is.EqualTo(expected));

    [Test]
    public void A_descriptor_table_register_is_stored_as_it_was_loaded([Values(32, 64)] int bitness)
    {
        var rig = new Rig(bitness);
        rig.Machine.Memory.Write(rig.Data, Rig.Bytes("ff00 78563412 00000000"));

        rig.Run(asm =>
        {
            asm.lidt(__[rig.Data]);
            asm.sidt(__[rig.Data + 16]);
        });

        Assert.That(rig.Interpreter.StateOf(rig.Machine.Bsp).Idtr, Is.EqualTo(new DescriptorTable(0x1234_5678, 0xFF)));
        Assert.That(rig.Machine.Memory.ReadValue(rig.Data + 16, 8), Is.EqualTo(0x1234_5678_00FF));
    }

    [Test]
    public void Far_returns_leave_64_bit_code_and_enter_it_again()
    {
        var rig = new Rig(64);

        // 0x40 is INC EAX in 32-bit code, and an idle prefix in 64-bit code.
        rig.Machine.Memory.Write(rig.Data, Rig.Bytes("40 90 cb"));
        rig.Machine.Memory.WriteValue(rig.Data + 16, 8, (0x08ul << 32) | rig.Data);
        uint? result = rig.Run(asm =>
        {
            asm.lgdt(__[Rig.GdtPointer]);
            asm.xor(eax, eax);
            asm.AddInstruction(Instruction.Create(Code.Call_m1632, new MemoryOperand(Register.None, rig.Data + 16, 8)));
            asm.db(0x40, 0x90);
        });

        Assert.That(result, Is.EqualTo(1));
    }

    [Test]
    public void A_segment_has_the_base_of_its_descriptor()
    {
        var rig = new Rig();
        ulong descriptor = 0x00CF_9300_0000_FFFF | (rig.Data & 0xFF_FFFFul) << 16 | (ulong)(rig.Data >> 24) << 56;
        rig.Machine.Memory.WriteValue(rig.Data + 8, 8, descriptor);
        rig.Interpreter.StateOf(rig.Machine.Bsp).Gdtr = new DescriptorTable(rig.Data, 15);

        uint? result = rig.Run(asm =>
        {
            asm.push(8);
            asm.pop(fs);
            asm.mov(eax, __dword_ptr.fs[8]);
        });

        Assert.That(result, Is.EqualTo((uint)descriptor));
    }

    [TestCase(0ul, "PB0617")]
    [TestCase(0x4000_0083ul, "PB0630")]
    public void Page_tables_must_map_the_code_to_itself(ulong firstGibibyte, string code)
    {
        var rig = new Rig(64);
        rig.Machine.Memory.WriteValue(rig.Data, 8, (rig.Data + 0x1000) | 3);
        rig.Machine.Memory.WriteValue(rig.Data + 0x1000, 8, firstGibibyte);

        rig.Run(asm =>
        {
            asm.mov(eax, rig.Data);
            asm.mov(cr3, rax);
        });

        Assert.That(rig.Codes, Is.EqualTo([code]));
    }

    [Test]
    public void SSE_is_off_on_an_AP_until_it_turns_it_on()
    {
        var rig = new Rig(processors: 2);
        ulong clear = rig.Add("Clear", asm => asm.pxor(xmm0, xmm0));

        rig.Run(asm => rig.StartAps(asm, clear));

        Assert.That(rig.Machine.Findings.Single().Message, Does.Contain("#UD").And.Contain("OSFXSR"));
    }

    [Test]
    public void A_string_goes_to_the_debug_port()
    {
        var rig = new Rig();
        rig.Machine.Memory.Write(rig.Data, "hello\n"u8);

        rig.Run(asm =>
        {
            asm.mov(esi, rig.Data);
            asm.mov(edx, 0x402);
            asm.mov(ecx, 6);
            asm.rep.outsb();
        });

        Assert.That(rig.Machine.DebugLines.Single().Text, Is.EqualTo("hello"));
    }

    [Test]
    public void A_long_copy_is_as_if_done_an_element_at_a_time([Values(-4097, -3, 1, 5, 4095, 4100)] int distance)
    {
        const int Source = 0x1003, Dwords = 0x701;
        var rig = new Rig();
        byte[] expected = new byte[0x4000];
        new Random(distance).NextBytes(expected);
        rig.Machine.Memory.Write(rig.Data, expected);
        for (int offset = Source; offset < Source + (Dwords * 4); offset += 4)
        {
            Array.Copy(expected, offset, expected, offset + distance, 4);
        }

        rig.Run(asm =>
        {
            asm.mov(esi, rig.Data + Source);
            asm.lea(edi, __[esi + distance]);
            asm.mov(ecx, Dwords);
            asm.rep.movsd();
        });

        Assert.That(rig.Machine.Memory.Read(rig.Data, expected.Length).ToArray(), Is.EqualTo(expected));
    }

    [Test]
    public void Random_bytes_end_in_findings_about_the_code([Values(32, 64)] int bitness)
    {
        for (int seed = 0; seed < 300; seed++)
        {
            var rig = new Rig(bitness, processors: 2, (ulong)seed);
            rig.Interpreter.InstructionLimit = 20_000;
            byte[] bytes = new byte[64];
            new Random(seed).NextBytes(bytes);
            ulong wild = rig.Add("Wild", asm => asm.db(bytes));
            CpuState bsp = rig.Interpreter.StateOf(rig.Machine.Bsp);
            bsp[Register.EBX] = bsp[Register.EDX] = bsp[Register.ESI] = bsp[Register.EDI] = bsp[Register.EBP] = rig.Data + 0x2000;

            rig.Run(asm =>
            {
                rig.StartAps(asm, wild);
                asm.mov(eax, ebx);
                asm.call(wild);
            });

            Assert.That(rig.Machine.Findings.Where(finding => finding.Code is "PB0608" or "PB0609" or "PB0612"), Is.Empty);
        }
    }
}
