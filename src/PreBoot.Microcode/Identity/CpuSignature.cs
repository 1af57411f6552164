namespace PreBoot.Microcode;

/// <summary>A processor's family, model and stepping, as CPUID leaf 1 returns them in EAX.</summary>
/// <param name="Value">The raw register.</param>
public readonly record struct CpuSignature(uint Value)
{
    /// <summary>The family, with its extension.</summary>
    public int Family => BaseFamily + (BaseFamily == 0xF ? Field(20, 0xFF) : 0);

    /// <summary>The model, with its extension.</summary>
    public int Model => Field(4, 0xF) | (BaseFamily is 6 or 0xF ? Field(16, 0xF) << 4 : 0);

    /// <summary>The stepping.</summary>
    public int Stepping => Field(0, 0xF);

    /// <summary>The <c>ff-mm-ss</c> form that names Intel's files.</summary>
    public string FamilyModelStepping => $"{Family:x2}-{Model:x2}-{Stepping:x2}";

    private int BaseFamily => Field(8, 0xF);

    /// <summary>Encodes a family, model and stepping.</summary>
    public static CpuSignature From(int family, int model, int stepping)
    {
        int baseFamily = Math.Min(family, 0xF);
        int extensions = ((family - baseFamily) << 20) | ((model >> 4) << 16);
        return new((uint)(extensions | (baseFamily << 8) | ((model & 0xF) << 4) | stepping));
    }

    /// <summary>Eight hexadecimal digits after <c>0x</c>.</summary>
    public override string ToString() => Hex.Dword(Value);

    private int Field(int shift, int mask) => (int)(Value >> shift) & mask;

    /// <summary>Reads <c>ff-mm-ss</c>, as Intel's files are named, or returns null. The largest family is 0xf + 0xff.</summary>
    internal static CpuSignature? ParseFamilyModelStepping(string text) =>
        Array.ConvertAll(text.Split('-'), part => Hex.ParseDword(part))
            is [<= 0x10E and uint family, <= 0xFF and uint model, <= 0xF and uint stepping]
            ? From((int)family, (int)model, (int)stepping)
            : null;
}
