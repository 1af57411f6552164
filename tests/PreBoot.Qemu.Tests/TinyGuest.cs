using Iced.Intel;
using PreBoot.Microcode;
using static Iced.Intel.AssemblerRegisters;

namespace PreBoot.Qemu.Tests;

/// <summary>Makes guests of a few instructions.</summary>
internal static class TinyGuest
{
    public const uint LoadAddress = 0x100000;

    /// <summary>Where the data of <see cref="Multiboot"/> lies.</summary>
    public const uint DataAddress = LoadAddress + DataOffset;

    public const uint CodeAddress = LoadAddress + CodeOffset;

    private const int CodeOffset = 0x100;
    private const int DataOffset = 0x1000;

    public static byte[] Assemble(int bitness, ulong address, Action<Assembler> write)
    {
        var assembler = new Assembler(bitness);
        write(assembler);
        using var stream = new MemoryStream();
        assembler.Assemble(new StreamCodeWriter(stream), address);
        return stream.ToArray();
    }

    /// <summary>A 32-bit ELF of one segment, which is the whole file.</summary>
    public static byte[] Multiboot(Action<Assembler> write, ReadOnlySpan<byte> data = default)
    {
        byte[] file = new byte[DataOffset + data.Length];
        uint size = (uint)file.Length;
        uint[] headers =
        [
            0x464C457F, 0x010101, 0, 0, 0x00030002, 1, CodeAddress, 52, 0, 0, 0x00200034, 1, 0,
            1, 0, LoadAddress, LoadAddress, size, size, 7, 0x1000,
            0x1BADB002, 0, unchecked(0u - 0x1BADB002),
        ];
        foreach ((int index, uint value) in headers.Index())
        {
            Dwords.Write(file, index * sizeof(uint), value);
        }

        // NOPs bring a decoder that has come through the headers into step.
        file.AsSpan(CodeOffset - 16, 16).Fill(0x90);
        Assemble(32, CodeAddress, write).CopyTo(file, CodeOffset);
        data.CopyTo(file.AsSpan(DataOffset));
        return file;
    }

    /// <summary>A bzImage's header around a payload. It cannot boot.</summary>
    public static byte[] BzImage(byte[] payload)
    {
        byte[] setup = new byte[1024];
        setup[0x1F1] = 1;
        "HdrS\x0F\x02"u8.CopyTo(setup.AsSpan(0x202));

        // The kernel's build appends the unpacked size.
        Dwords.Write(setup, 0x24C, (uint)payload.Length + 4);
        return [.. setup, .. payload, 0, 0x10, 0, 0];
    }

    extension(Assembler code)
    {
        public void WriteMsr(uint msr, uint value)
        {
            code.mov(ecx, msr);
            code.mov(eax, value);
            code.mov(edx, 0);
            code.wrmsr();
        }

        public void ReadMsr(uint msr)
        {
            code.mov(ecx, msr);
            code.rdmsr();
        }

        public void Print(string text)
        {
            code.mov(dx, 0x3F8);
            foreach (char character in text)
            {
                code.mov(al, (byte)character);
                code.@out(dx, al);
            }
        }

        public void Exit(byte exitCode)
        {
            code.mov(al, exitCode);
            code.@out(0xF4, al);
        }

        public Label Here()
        {
            Label label = code.CreateLabel();
            code.Label(ref label);
            return label;
        }
    }
}
