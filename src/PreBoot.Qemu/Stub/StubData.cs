using System.Runtime.InteropServices;
using System.Text;
using Iced.Intel;
using PreBoot.Microcode;
using static Iced.Intel.AssemblerRegisters;

namespace PreBoot.Qemu;

/// <summary>The stub's data section. It lies in front of the code, so each item has its address as soon as it is added.</summary>
internal sealed class StubData(uint origin)
{
    private const int Alignment = 4;

    private readonly List<byte> bytes = [];

    public byte[] ToArray() => [.. bytes];

    /// <summary>Adds zeros, and returns their address.</summary>
    public uint Reserve(int size)
    {
        uint address = origin + (uint)bytes.Count;
        bytes.AddRange(new byte[(size + Alignment - 1) / Alignment * Alignment]);
        return address;
    }

    public uint Table(params ReadOnlySpan<uint> values)
    {
        uint address = Reserve(values.Length * sizeof(uint));
        Write(address, values);
        return address;
    }

    /// <summary>Adds a text that ends with a zero byte.</summary>
    public uint Text(string text)
    {
        uint address = Reserve(text.Length + 1);
        Encoding.ASCII.GetBytes(text, From(address));
        return address;
    }

    public AssemblerMemoryOperand Variable(uint initialValue = 0) => __dword_ptr[Table(initialValue)];

    public void Write(uint address, params ReadOnlySpan<uint> values)
    {
        for (int index = 0; index < values.Length; index++)
        {
            Dwords.Write(From(address), index * sizeof(uint), values[index]);
        }
    }

    public Span<byte> From(uint address) => CollectionsMarshal.AsSpan(bytes)[(int)(address - origin)..];
}
