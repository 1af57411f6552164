using System.Text;
using PreBoot.Microcode;

namespace PreBoot.Qemu;

/// <summary>The packets of the GDB remote protocol: <c>$text#checksum</c>, each acknowledged with <c>+</c>.</summary>
internal sealed class GdbChannel(Stream fromStub, Stream toStub)
{
    /// <summary>QEMU's own limit is 4096.</summary>
    public const int MaxPacketLength = 1 << 16;

    private const byte InterruptRequest = 3;

    private readonly Lock writing = new();
    private readonly byte[] buffer = new byte[1 << 13];
    private int position;
    private int filled;
    private bool mayInterrupt;

    /// <exception cref="IOException">The stub is gone.</exception>
    /// <exception cref="GdbProtocolException">The reply is not a packet.</exception>
    public string Exchange(string request, bool isInterruptible = false)
    {
        lock (writing)
        {
            // The acknowledgement of the last reply travels with the next request: a byte sent later would stop a running guest.
            Write(Encoding.ASCII.GetBytes($"+${request}#{Checksum(request):x2}"));
            mayInterrupt = isInterruptible;
        }

        string reply = Receive();
        lock (writing)
        {
            mayInterrupt = false;
        }

        return reply;
    }

    /// <summary>
    /// Stops a guest that runs freely, which ends the exchange that let it run. At other times it does nothing, so that no single
    /// step is cut short. Any thread may call it.
    /// </summary>
    /// <exception cref="IOException">The stub is gone.</exception>
    public void Interrupt()
    {
        lock (writing)
        {
            if (mayInterrupt)
            {
                Write([InterruptRequest]);
            }
        }
    }

    private static byte Checksum(string text) => (byte)text.Sum(character => character);

    private void Write(ReadOnlySpan<byte> bytes)
    {
        toStub.Write(bytes);
        toStub.Flush();
    }

    private string Receive()
    {
        char first = Next();
        if ((first == '+' ? Next() : first) != '$')
        {
            throw new GdbProtocolException("It sent something other than a packet.");
        }

        var packet = new StringBuilder();
        for (char character = Next(); character != '#'; character = Next())
        {
            if (packet.Append(character).Length > MaxPacketLength)
            {
                throw new GdbProtocolException($"It sent a packet of more than {MaxPacketLength} bytes.");
            }
        }

        string text = packet.ToString();
        return Hex.ParseDigits([Next(), Next()]) == Checksum(text)
            ? text
            : throw new GdbProtocolException("It sent a packet with a wrong checksum.");
    }

    private char Next()
    {
        if (position == filled)
        {
            (position, filled) = (0, fromStub.Read(buffer));
        }

        return position < filled ? (char)buffer[position++] : throw new EndOfStreamException();
    }
}

/// <summary>The stub broke the protocol, or refused a request that it must know.</summary>
internal sealed class GdbProtocolException(string message) : Exception(message);
